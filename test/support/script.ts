import type { ScriptedReply, ScriptedModel, ScriptedRequest } from '../../src/testing/index.js';

export const bash = (cmd: string, more = {}) => ({ tool: 'Bash', args: { cmd, ...more } });
export const charge = (args = {}) => ({ tool: 'tb__charge', args });

/** The body of a tool that puts its arguments on the ledger. */
export const CHARGE = 'echo "$args" >> "$WORLD/ledger"';

/** What the model was told about its calls, in its latest request. */
export const lastResults = (model: ScriptedModel) => model.requests.at(-1)?.results ?? [];

/** Which replies the model gave in full: each turn should be here once. */
export const finishedTurns = (model: ScriptedModel) =>
  model.requests.filter(({ outcome }) => outcome === 'finished').map(({ turn }) => turn);

/** Every text block that users sent, in the latest request. */
export const userTexts = (model: ScriptedModel) =>
  (model.requests.at(-1)?.body.messages ?? [])
    .filter(({ role }) => role === 'user')
    .flatMap(({ content }) =>
      content.flatMap((block) => (block.type === 'text' ? [block.text as string] : [])),
    );

export const task = (prompt: string) => ({ tool: 'Task', args: { prompt, description: prompt } });

/** A script for a run and its subagents: each gets the replies listed under its prompt. */
export const byPrompt = (scripts: Record<string, ScriptedReply[]>) => (request: ScriptedRequest) =>
  scripts[request.prompt.split('\n')[0]][request.turn];

/** The requests of the agent that was given this prompt. */
export const requestsOf = (model: ScriptedModel, prompt: string) =>
  model.requests.filter((request) => request.prompt.split('\n')[0] === prompt);

// How a run takes up a transcript that it did not write: a fork's, or a snapshot's.
import { basename } from 'node:path';
import { sha256 } from '../base/hash.js';
import { isThinking, surroundings, toolUsesOf, type ContentBlock, type Prefix } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { resultBlock } from './corrections.js';
import { addToInbox } from './inbox.js';
import type { Runs } from './runs.js';
import type { Origin } from './schema.js';
import { writeFirstCheckpoint } from './steps.js';
import type { StoredRun } from './stored-run.js';
import { withoutInstructionsShown } from './tool-state.js';

export const NOT_RUN =
  'This call did not run here: the conversation was moved to a new run first. Make it again if it is still needed.';

interface Continuation {
  origin: Origin;
  prefix: string;
  /** The new run's own first prompt and surroundings, for compaction to keep. */
  opening: ContentBlock[];
  workspace: string;
  execution: number;
  message: string | undefined;
  /** What else the transcript does not know of its new surroundings. */
  news: string[];
}

/** Of all that thinking signatures cover before the messages. */
export function digestOf({ system, tools }: Prefix): string {
  return sha256(
    JSON.stringify([system, tools.map((tool) => [tool.name, tool.description, tool.inputSchema])]),
  );
}

export async function originAt(run: StoredRun, checkpoint: Checkpoint): Promise<Origin> {
  const { head, cycle_index, app_data, tool_state, reply, prefix } = checkpoint;
  const { options, sandbox } = await run.latestExecution();
  return {
    head,
    cycle_index,
    app_data,
    tool_state,
    reply,
    prompt: await run.prompt(),
    workspace: options.workspace,
    sandbox,
    prefixDigest: digestOf(await run.runs.prefixes.get(prefix)),
  };
}

/** Writes checkpoint 0. With the same prefix it only points at the old messages, however many they are. */
export async function continueTranscript(run: StoredRun, continuation: Continuation): Promise<void> {
  const { runs } = run;
  const { origin, prefix, workspace, message, execution } = continuation;
  const samePrefix = digestOf(await runs.prefixes.get(prefix)) === origin.prefixDigest;
  const head = samePrefix ? origin.head : await withoutThinking(runs, origin.head);
  const last = await runs.messages.get(head);
  const uses = toolUsesOf(last.content);
  const moved = workspace !== origin.workspace;
  const note =
    [...(moved ? [aboutMove(origin, workspace)] : []), ...continuation.news].join('\n\n') || undefined;
  const state = {
    prefix,
    cycle_index: origin.cycle_index,
    app_data: origin.app_data,
    reply: origin.reply,
    tool_state: await withoutInstructionsShown(runs, origin.tool_state),
    opening: await runs.messages.put({ parent: null, role: 'user', content: continuation.opening }),
  };

  if (last.role === 'assistant' && message === undefined && !(moved && namesFolder(uses, origin.workspace))) {
    if (note) await addToInbox(run, { execution, ordinal: 0, text: note, aside: true });
    await writeFirstCheckpoint(run, { ...state, position: 'after_model', head });
    return;
  }
  const content = [
    ...uses.map(({ id }) => resultBlock(id, { content: NOT_RUN, isError: true })),
    ...[message, note].filter((text) => text !== undefined).map((text) => ({ type: 'text', text })),
  ];
  const told = content.length > 0 ? await runs.messages.put({ parent: head, role: 'user', content }) : head;
  await writeFirstCheckpoint(run, { ...state, head: told });
}

/** Such a call would work in the old workspace. It may get there by `~`, `$HOME` or `..`, so the folder's own name counts. */
export function namesFolder(args: unknown, folder: string): boolean {
  return JSON.stringify(args).includes(JSON.stringify(`/${basename(folder)}`).slice(1, -1));
}

async function withoutThinking(runs: Runs, head: string): Promise<string> {
  const messages = await runs.transcript(head);
  if (!messages.some(({ content }) => content.some(isThinking))) return head;
  return runs.putTranscript(
    messages.map(({ role, content }) => ({ role, content: content.filter((block) => !isThinking(block)) })),
  );
}

function aboutMove({ workspace: before, tree }: Origin, workspace: string): string {
  const files = tree
    ? 'It has the files as they were at this point, without ignored ones and without .git.'
    : 'Its files may not be as this conversation left them.';
  return surroundings([
    `The workspace has moved. Do not touch ${before} any more.`,
    `Workspace: ${workspace}`,
    files,
  ]);
}

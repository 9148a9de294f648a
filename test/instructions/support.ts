import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openingInstructions } from '../../src/instructions/opening.js';
import type { JsonObject } from '../../src/protocol/json.js';
import { recordAnswer, standingOf } from '../../src/settings/trust/standing.js';
import { Toolkit } from '../../src/tools/registry.js';
import { ToolResult, ToolSpec } from '../../src/tools/tool.js';
import { temporaryFolder } from '../support/folder.js';

export const SETTINGS = '~/.config/holdfast/settings.json';
export const skill = (name: string, body = 'Body.') =>
  `---\nname: ${name}\ndescription: About ${name}.\n---\n${body}`;
export const program = (name: string) => `#!/bin/sh\necho '{"name":"${name}","description":"Does it."}'\n`;

/** A home with the workspace ~/code/app. Paths start at the workspace, or at `~`. */
export function setUp(files: Record<string, string | Uint8Array | { link: string }> = {}) {
  const home = join(temporaryFolder(), 'home');
  const workspace = join(home, 'code/app');
  mkdirSync(workspace, { recursive: true });
  const at = (path: string) => (path.startsWith('~') ? join(home, path.slice(1)) : join(workspace, path));
  function put(path: string, content: (typeof files)[string]) {
    mkdirSync(dirname(at(path)), { recursive: true });
    if (typeof content === 'object' && 'link' in content) symlinkSync(at(content.link), at(path));
    else writeFileSync(at(path), content, { mode: 0o755 });
  }
  for (const [path, content] of Object.entries(files)) put(path, content);

  const options = { workspace, env: { HOME: home, PATH: process.env.PATH } };
  const toolkit = new Toolkit();
  const state: JsonObject = {};
  const discover = () => toolkit.discover(options);
  async function plan(name: string, args: JsonObject, specs?: ToolSpec[]) {
    const spec = (specs ?? (await discover()).specs).find((each) => each.name === name);
    const tool = toolkit.toolFor(ToolSpec.parse(JSON.parse(JSON.stringify(spec))));
    return tool.plan(args, { ...options, runId: 'run', callId: 'call', state: async () => state });
  }
  return {
    options,
    state,
    at,
    put,
    discover,
    plan,
    opening: () => openingInstructions(options),
    trust: async () => recordAnswer(await standingOf(options), 'trusted', options.env),
    call: async (...call: Parameters<typeof plan>) => {
      const effect = await plan(...call);
      if (effect.type !== 'function') throw new Error(`It plans a ${effect.type}.`);
      const result = ToolResult.parse(await effect.run(new AbortController().signal));
      Object.assign(state, result.state);
      return result.content as string;
    },
  };
}

/** The words in capitals that mark each file of a test, in order. */
export const marks = (text: string) => text.match(/(?<=^|\n)[A-Z]{2,}\b/g) ?? [];

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { thisProcess } from '../../src/base/processes.js';
import { callAt } from '../../src/calls/call.js';
import { errorResult } from '../../src/calls/results.js';
import { settleCall, type Plan } from '../../src/calls/settle.js';
import { Runs } from '../../src/runs/runs.js';
import { advance, writeFirstCheckpoint } from '../../src/runs/steps.js';
import { temporaryFolder } from '../support/folder.js';
import { callGroupsIn, killGroup } from '../support/world.js';

export const DEAD = { ...thisProcess(), started: 'another time' };
export const REFUSE: Plan = { type: 'refuse', result: errorResult('rejected', 'No.') };

/** One open call in a real store, with no Temporal. Each `settle` is one attempt at it. */
export async function openCall() {
  const root = temporaryFolder();
  const env = { PATH: process.env.PATH, HOLDFAST_HOME: root };
  const run = (await Runs.open(env)).get('run');
  const prefix = await run.runs.prefixes.put({ system: 'S', tools: [] });
  const first = await writeFirstCheckpoint(run, { prefix, content: [{ type: 'text', text: 'Go.' }] });
  await advance(run, first, {
    position: 'after_model',
    content: [{ type: 'tool_use', id: 't', name: 'T', input: {} }],
  });
  const call = await callAt(run, { seq: 1, index: 0 }, env);
  const groups = () => callGroupsIn(root);
  onTestFinished(() => groups().forEach(killGroup));

  return {
    root,
    call,
    groups,
    lines: (name: string) =>
      existsSync(join(root, name)) ? readFileSync(join(root, name), 'utf8').split('\n').filter(Boolean) : [],
    shell: (script: string, more = {}): Plan => ({
      type: 'run',
      idempotent: false,
      effect: {
        type: 'process',
        argv: ['bash', '-c', script],
        cwd: root,
        env,
        stdin: '',
        timeoutMs: 30_000,
        ...more,
      },
    }),
    settle: async (
      plan: Plan | (() => Promise<Plan>),
      { letGo = new AbortController().signal, cancelling = false } = {},
    ) => {
      const settled = await settleCall(call, {
        plan: typeof plan === 'function' ? plan : async () => plan,
        letGo,
        cancelling,
      });
      if (settled.type !== 'result') throw new Error('It asked.');
      return { ...settled.result, at: undefined, recovered: undefined };
    },
    /** Leaves the claim that an attempt would have, had it died just after writing it. Returns the start's folder. */
    leaveClaim: async (intent, { number = 0, ...more } = {}) => {
      const token = `token${number}`;
      await run.claims.write(`${call.name}.${number}`, {
        token,
        owner: DEAD,
        at: new Date().toISOString(),
        intent,
        idempotent: false,
        lost: [],
        ...more,
      });
      return join(call.runFolder, `${call.name}-${token}`);
    },
  };
}

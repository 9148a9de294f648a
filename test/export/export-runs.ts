// Runs that are written straight into a store, on a clock that only the test moves.
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { now } from '../../src/base/time.js';
import type { ContentBlock } from '../../src/model/messages.js';
import type { StopReason } from '../../src/protocol/checkpoint.js';
import { NO_USAGE } from '../../src/protocol/usage.js';
import { resultBlock } from '../../src/runs/corrections.js';
import { Runs } from '../../src/runs/runs.js';
import { CallResult } from '../../src/runs/schema.js';
import { advance, writeFirstCheckpoint } from '../../src/runs/steps.js';
import type { StoredRun } from '../../src/runs/stored-run.js';
import { temporaryFolder } from '../support/folder.js';

export const START = Date.UTC(2026, 0, 1);
const USAGE = { ...NO_USAGE, cycles: 1, inputTokens: 1000, cacheReadTokens: 200, outputTokens: 34 };

export const text = (words: string) => ({ type: 'text', text: words });
export const use = (id: string) => ({ type: 'tool_use', id, name: 'Bash', input: { cmd: id } });
export const pass = (ms: number) => void vi.setSystemTime(Date.now() + ms);

export async function openStore() {
  vi.useFakeTimers({ toFake: ['Date'], now: START });
  onTestFinished(() => void vi.useRealTimers());
  const root = temporaryFolder();
  const env = { HOME: root, HOLDFAST_HOME: join(root, 'state') };
  return { root, env, runs: await Runs.open(env) };
}

export async function execute(run: StoredRun, { options = {}, ...more }: Record<string, object> = {}) {
  const number = ((await run.executions.latest())?.number ?? -1) + 1;
  await run.executions.write(number, {
    number,
    openedBy: 'test',
    temporalRunId: 'none',
    taskQueue: 'none',
    options: { workspace: '/project', model: 'claude-haiku-4-5', ...options },
    title: '',
    createdAt: now(),
    startedAt: now(),
    ...more,
  });
}

export async function begin(run: StoredRun, content: ContentBlock[] = [text('Go.')], options = {}) {
  await execute(run, { options });
  const tools = [
    { name: 'Bash', description: 'Runs.', inputSchema: {}, source: { type: 'builtin' as const } },
  ];
  await writeFirstCheckpoint(run, {
    prefix: await run.runs.prefixes.put({ system: 'Help.', tools }),
    content,
  });
  return run;
}

/** A reply that costs 1,234 tokens. */
export async function reply(run: StoredRun, content: ContentBlock[], ms = 10) {
  const asked_at = now();
  pass(ms);
  return advance(run, await run.latestCheckpoint(), {
    position: 'after_model',
    content,
    usage: USAGE,
    reply: { model: 'm', stop_reason: 'tool_use', context_tokens: 0, usage: USAGE, asked_at, cut_offs: 0 },
  });
}

export async function claim(run: StoredRun) {
  const { seq } = await run.latestCheckpoint();
  await run.claims.write(`${seq}.0.0`, {
    token: 't',
    owner: identify(process.pid)!,
    at: now(),
    intent: { type: 'process', timeoutMs: 1 },
    idempotent: false,
    lost: [],
  });
}

/** Runs the newest reply's one call. */
export async function call(run: StoredRun, content: string | object[], ms = 10) {
  const from = await run.latestCheckpoint();
  const [{ id }] = await run.toolUsesAt(from);
  await claim(run);
  pass(ms);
  const result = CallResult.parse({ content, isError: false, outcome: 'succeeded', at: now() });
  await run.results.write(`${from.seq}.0`, result);
  await advance(run, from, { position: 'after_tools', content: [resultBlock(id, result)] });
}

export async function stop(run: StoredRun, stopReason: StopReason, detail?: string) {
  const checkpoint = await run.latestCheckpoint();
  const result = { runId: run.id, stopReason, detail, output: '', usage: checkpoint.usage, checkpoint };
  await run.stops.write((await run.latestExecution()).number, result);
}

// The `after_tools` checkpoint follows wholly from results that are already durable, so anybody may write it, at
// any time before the next effect.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Checkpoint, Step } from '../protocol/checkpoint.js';
import { addUsage, NO_USAGE, type Usage } from '../protocol/usage.js';
import { resultBlock } from './corrections.js';
import type { CallResult } from './schema.js';
import { advance } from './steps.js';
import { callName, type StoredRun } from './stored-run.js';
import { toolStateAt } from './tool-state.js';

/** This process's writes that are under way, by `seq` and run. */
const writing = new Map<string, Promise<unknown>>();

/**
 * If every call of the reply at `from` has its result, gives the next step, and writes its checkpoint while
 * Temporal has its turn. Each call tries this after storing its own result, so the last to finish always succeeds.
 */
export async function stepAfterTools(run: StoredRun, from: Checkpoint): Promise<Step | undefined> {
  const results = await resultsAt(run, from);
  if (!results) return undefined;
  const seq = from.seq + 1;
  const key = `${seq} ${run.id}`;
  // If this fails, `checkpointOfStep` tries again, and reports why it cannot.
  const written = nextTurn()
    .then(() => write(run, from, results))
    .catch(() => {});
  writing.set(
    key,
    written.finally(() => writing.delete(key)),
  );
  return {
    seq,
    position: 'after_tools',
    cycle_index: from.cycle_index,
    usage: addUsage(from.usage, usageOf(results)),
    calls: [],
  };
}

/** The checkpoint of a step that the workflow holds, made durable if it is not yet. The next model call starts from it. */
export async function checkpointOfStep(run: StoredRun, seq: number): Promise<Checkpoint> {
  await writing.get(`${seq} ${run.id}`);
  const stored = await run.checkpoints.read(seq);
  return stored ?? (await checkpointAfterTools(run, await run.checkpoint(seq - 1))) ?? run.checkpoint(seq);
}

/** Undefined while a call has no result. */
export async function checkpointAfterTools(
  run: StoredRun,
  from: Checkpoint,
): Promise<Checkpoint | undefined> {
  const results = await resultsAt(run, from);
  return results && write(run, from, results);
}

async function resultsAt(run: StoredRun, from: Checkpoint): Promise<CallResult[] | undefined> {
  const results: CallResult[] = [];
  // Backwards, because the calls that are still to come are at the end.
  for (let index = (await run.toolUsesAt(from)).length - 1; index >= 0; index--) {
    const result = await run.results.read(callName({ seq: from.seq, index }));
    if (!result) return undefined;
    results.unshift(result);
  }
  return results.length > 0 ? results : undefined;
}

async function write(run: StoredRun, from: Checkpoint, results: CallResult[]): Promise<Checkpoint> {
  const uses = await run.toolUsesAt(from);
  const changesState = results.some(({ state }) => state);
  return advance(run, from, {
    position: 'after_tools',
    content: results.map((result, index) => resultBlock(uses[index]?.id, result)),
    usage: usageOf(results),
    tool_state: changesState ? await run.runs.store.put(await toolStateAt(run, from)) : from.tool_state,
  });
}

function usageOf(results: CallResult[]): Usage {
  return results.reduce((total, { usage = NO_USAGE }) => addUsage(total, usage), NO_USAGE);
}

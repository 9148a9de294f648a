import type { CallDone } from '../activities/run-call.js';
import type { Step } from '../src/protocol/checkpoint.js';
import type { Run } from './run.js';

/** Temporal advises against many more pending activities than this in one workflow. */
const MAX_CALLS_TOGETHER = 100;

type Call = Step['calls'][number] & { index: number };

/** Runs the calls of the current reply. The last to finish writes `after_tools`. */
export async function runCalls(run: Run): Promise<Step> {
  let next: Step | undefined;
  for (const batch of batchesOf(run.step.calls)) {
    const reports = await Promise.all(batch.map((call) => runCall(run, call)));
    next ??= reports.find((report) => report.next)?.next;
    const detail = reports.find((report) => report.halt)?.halt;
    if (detail !== undefined) return { ...(next ?? run.step), stop: { reason: 'rejected', detail } };
  }
  if (!next)
    throw new Error(`Every call after checkpoint ${run.step.seq} has finished, yet none wrote a checkpoint.`);
  return next;
}

async function runCall(run: Run, { tool, index }: Call): Promise<CallDone> {
  for (;;) {
    const report = await run.activities.run('runCall', { ...run.at, index }, { summary: tool });
    if (report.type === 'done') return report;
    await run.approvals.wait(report);
  }
}

/** An ordered call runs alone, in its place. Other neighbours run together. */
export function batchesOf(calls: Step['calls']): Call[][] {
  const batches: Call[][] = [];
  for (const [index, call] of calls.entries()) {
    const batch = batches.at(-1);
    const joins = batch && batch.length < MAX_CALLS_TOGETHER && !call.ordered && !batch[0]?.ordered;
    if (joins) batch.push({ ...call, index });
    else batches.push([{ ...call, index }]);
  }
  return batches;
}

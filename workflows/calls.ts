import { condition } from '@temporalio/workflow';
import type { Step, Stop } from '../src/protocol/checkpoint.js';
import { SHARED_STOPS, subagentId } from '../src/protocol/lineage.js';
import type { Run } from './run.js';

/** Temporal advises against many more pending activities than this in one workflow. */
const MAX_CALLS_TOGETHER = 100;

type Call = Step['calls'][number] & { index: number };

/** Runs the calls of the current reply. The last to finish begins to write `after_tools`. */
export async function runCalls(run: Run): Promise<Step> {
  let next: Step | undefined;
  for (const batch of batchesOf(run.step.calls)) {
    const endings = await Promise.all(batch.map((call) => runCall(run, call)));
    next ??= endings.find((ending) => ending.next)?.next;
    const stop = endings.find((ending) => ending.stop)?.stop;
    if (stop) return { ...(next ?? run.step), stop };
  }
  if (!next)
    throw new Error(`Every call after checkpoint ${run.step.seq} has finished, yet none wrote a checkpoint.`);
  return next;
}

/** After a person or a subagent has done their part, the activity looks at the call again. */
async function runCall(run: Run, { tool, index }: Call): Promise<{ next?: Step; stop?: Stop }> {
  let abandon: true | undefined;
  for (;;) {
    if (!run.steering.mayCall) await condition(() => run.steering.mayCall);
    const report = await run.machine.run('runCall', { ...run.at, index, abandon }, { summary: tool });
    if (report.type === 'done') return report;
    if (report.type === 'ask') {
      await run.approvals.wait(report.ask);
    } else {
      const stop = await run.subagents.run(subagentId({ runId: run.id, seq: run.step.seq, index }));
      if (stop && SHARED_STOPS.includes(stop.reason)) return { stop: run.isRoot ? withWayOut(stop) : stop };
      if (!stop) abandon = true;
    }
  }
}

/** An ordered call runs alone, in its place. Other neighbours run together. */
function batchesOf(calls: Step['calls']): Call[][] {
  const batches: Call[][] = [];
  for (const [index, call] of calls.entries()) {
    const batch = batches.at(-1);
    const joins = batch && batch.length < MAX_CALLS_TOGETHER && !call.ordered && !batch[0]?.ordered;
    if (joins) batch.push({ ...call, index });
    else batches.push([{ ...call, index }]);
  }
  return batches;
}

function withWayOut({ reason, detail }: Stop): Stop {
  const wayOut = ' This was in a subagent. To go on without it, cancel the run and then resume it.';
  return { reason, detail: reason === 'provider_error' ? detail + wayOut : detail };
}

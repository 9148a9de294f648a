import { abandonCalls } from '../src/calls/abandon.js';
import type { Stop } from '../src/protocol/checkpoint.js';
import { parentOf } from '../src/protocol/lineage.js';
import type { RunResult } from '../src/protocol/run.js';
import { checkpointOfStep } from '../src/runs/after-tools.js';
import { forgetScans } from '../src/runs/scans.js';
import { recordStop } from '../src/runs/stop.js';
import { closeWarden } from '../src/sandbox/sandbox.js';
import type { At, Attempt } from './attempt.js';

export async function closeRun(
  { execution: number, seq, stop }: At & { stop: Stop },
  { run, env }: Attempt,
): Promise<RunResult> {
  const execution = await run.execution(number);
  await checkpointOfStep(run, seq);
  // A straggling attempt must not end the calls of an execution that came after this one.
  if ((await run.executions.latest())?.number === number) {
    if (stop.reason === 'cancelled') await abandonCalls(run, env, 'the run was cancelled');
    if (stop.reason === 'rejected') await abandonCalls(run, env, 'an earlier call was rejected');
  }
  const result = await recordStop(run, { execution, stop, env });
  if (!parentOf(run.id)) await Promise.all([forgetScans(run, execution), closeWarden(run.id)]);
  run.runs.forgetTranscript(result.checkpoint.head);
  return result;
}

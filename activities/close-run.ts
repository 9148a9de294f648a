import { abandonCalls } from '../src/calls/abandon.js';
import type { Stop } from '../src/protocol/checkpoint.js';
import type { RunResult } from '../src/protocol/run.js';
import { recordStop } from '../src/runs/stop.js';
import type { Attempt } from './attempt.js';

export async function closeRun(
  { execution, stop }: { execution: number; stop: Stop },
  { run, env }: Attempt,
): Promise<RunResult> {
  // A straggling attempt must not end the calls of an execution that came after this one.
  if ((await run.executions.latest())?.number === execution) {
    if (stop.reason === 'cancelled') await abandonCalls(run, env, 'the run was cancelled');
    if (stop.reason === 'rejected') await abandonCalls(run, env, 'an earlier call was rejected');
  }
  const result = await recordStop(run, execution, stop);
  run.runs.forgetTranscript(result.checkpoint.head);
  return result;
}

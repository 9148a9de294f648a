import {
  ActivityCancellationType,
  CancellationScope,
  CancelledFailure,
  condition,
} from '@temporalio/workflow';
import type { Stop } from '../src/protocol/checkpoint.js';
import type { RunInput, RunResult } from '../src/protocol/run.js';
import { runCalls } from './calls.js';
import { Run } from './run.js';

// A cancel waits for the model call to let go, so that no reply lands after the run has stopped.
const MODEL_CALL = { cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED };

/** One agent, from a prompt or a checkpoint until it stops. The workflow id is the run id. */
export async function agentRun(input: RunInput): Promise<RunResult> {
  const run = new Run();
  await run.open(input);
  try {
    return await close(run, await loop(run));
  } catch (error) {
    // An activity that is being cancelled may fail in any way, so the error does not tell.
    if (!CancellationScope.current().consideredCancelled) throw error;
    await close(run, { reason: 'cancelled' });
    throw new CancelledFailure('The run was cancelled.');
  }
}

/** Each step ends in a checkpoint, and the checkpoint alone says what comes next. So any of them can be resumed. */
async function loop(run: Run): Promise<Stop> {
  for (;;) {
    const { stop, calls } = run.step;
    if (stop && !(stop.reason === 'end_turn' && run.unread)) return stop;

    if (calls.length > 0) {
      run.step = await runCalls(run); // checkpoint: after_tools
    } else if (run.unread) {
      await readInbox(run); // checkpoint: after_prompt
    } else {
      run.step = await run.activities.run('callModel', run.at, MODEL_CALL); // checkpoint: after_model
    }
  }
}

async function readInbox(run: Run): Promise<void> {
  // Cleared first, because another message may arrive while the activity runs.
  run.unread = false;
  const { step, unread } = await run.activities.run('readInbox', run.at);
  run.step = step;
  run.unread ||= unread;
}

function close(run: Run, stop: Stop): Promise<RunResult> {
  return CancellationScope.nonCancellable(async () => {
    const result = await run.activities.run('closeRun', { execution: run.execution, stop });
    run.step = { ...result.checkpoint, calls: [] };
    run.stopped = stop;
    await condition(() => run.signals.idle);
    return result;
  });
}

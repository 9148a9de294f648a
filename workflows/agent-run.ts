import {
  ActivityCancellationType,
  CancellationScope,
  CancelledFailure,
  condition,
  continueAsNew,
} from '@temporalio/workflow';
import type { Stop } from '../src/protocol/checkpoint.js';
import type { RunInput, RunResult } from '../src/protocol/run.js';
import { runCalls } from './calls.js';
import { isCarried, isReopened } from './history.js';
import { Run } from './run.js';
import type { SubagentInput, SubagentResult } from './subagents.js';

// A cancel waits for the model call to let go, so that no reply lands after the run has stopped.
const MODEL_CALL = { cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED };

/** One agent, from a prompt or a checkpoint until it stops. The workflow id is the run id. */
export async function agentRun(input: RunInput): Promise<RunResult> {
  const run = new Run();
  if (isCarried(input)) await run.carryOn(input);
  else await (isReopened(input) ? run.reopen(input) : run.open(input));
  const result = await untilStopped(run);
  // A message that came while the run was closing would otherwise wait for a resume that nobody knows to give.
  if (
    result.stopReason === 'end_turn' &&
    run.steering.unread &&
    !CancellationScope.current().consideredCancelled
  ) {
    await continueAsNew(run.reopenedAt(result.checkpoint));
  }
  return result;
}

/** The same loop, as a child. Its report reaches its parent through the store, and not through history. */
export async function subagentRun(input: SubagentInput): Promise<SubagentResult> {
  const run = new Run();
  await (isCarried(input) ? run.carryOn(input) : run.openAsSubagent(input));
  const { stopReason: reason, detail } = await untilStopped(run);
  return { reason, detail, route: run.machine.route };
}

/** Each step ends in a checkpoint, and the checkpoint alone says what comes next. So any of them can be resumed. */
async function loop(run: Run): Promise<Stop> {
  const { steering } = run;
  for (;;) {
    if (!run.canGoOn) await condition(() => run.canGoOn);
    if (run.dueStop) return run.dueStop;
    if (run.needsNewHistory) await continueAsNew(run.carried);

    if (run.step.calls.length > 0) {
      run.step = await runCalls(run); // checkpoint: after_tools
    } else if (steering.unread) {
      await steering.readInbox(); // checkpoint: after_prompt
    } else {
      run.step = await run.activities.run('callModel', run.at, MODEL_CALL); // checkpoint: after_model
    }
  }
}

async function untilStopped(run: Run): Promise<RunResult> {
  try {
    return await run.close(await loop(run));
  } catch (error) {
    // An activity that is being cancelled may fail in any way, so the error does not tell.
    if (!CancellationScope.current().consideredCancelled) throw error;
    await run.close({ reason: 'cancelled' });
    throw new CancelledFailure('The run was cancelled.');
  }
}

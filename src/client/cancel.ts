import type { Environment } from '../base/home.js';
import { abandonRun } from '../calls/abandon.js';
import type { StoredRun } from '../runs/stored-run.js';
import { closingWorkflow, WORKER_PATIENCE_MS } from './closing.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';
import { awaitClosure } from './outcome.js';
import { unknownRun } from './status.js';
import { isServed } from './workers.js';
import { describeWorkflow, type WorkflowView } from './workflows.js';

/** Returns false if the run had already stopped. With no worker to wind the run up, this does it. */
export async function cancelRun(run: StoredRun, link: Link, env: Environment): Promise<boolean> {
  const view = await describeWorkflow(link, run.id);
  const wasOpen = view?.state === 'open' && !(await closingWorkflow(run, link));
  if (view?.state === 'open') await closeWorkflow(run, link, view);
  else if (!view && !(await run.executions.latest())) throw unknownRun(run.id);

  // If it is open again, somebody has resumed it meanwhile, and that execution is not the one to cancel.
  const reopened = (await describeWorkflow(link, run.id))?.state === 'open';
  return (!reopened && (await abandonRun(run, env))) || wasOpen;
}

async function closeWorkflow(
  run: StoredRun,
  link: Link,
  { taskQueue, firstRunId }: WorkflowView,
): Promise<void> {
  const handle = (await link.client()).workflow.getHandle(run.id, undefined, {
    firstExecutionRunId: firstRunId,
  });
  try {
    if (await isServed(run, link, taskQueue)) {
      await handle.cancel();
      if (await awaitClosure(link, run.id, AbortSignal.timeout(WORKER_PATIENCE_MS)).catch(() => false))
        return;
    }
    // Temporal needs a worker to finish a cancel, and none to terminate.
    await handle.terminate('Cancelled while no worker served the run.');
  } catch (error) {
    if (!isTemporalError(error, 'WorkflowNotFoundError')) throw error;
  }
}

// A run's stop is stored, and shown, a moment before its workflow closes.
import { setTimeout as sleep } from 'node:timers/promises';
import type { StoredRun } from '../runs/stored-run.js';
import { awaitClosure, type Closure } from './outcome.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';
import { isServed } from './workers.js';
import { describeWorkflow, type WorkflowView } from './workflows.js';

/** How long a worker gets to close a workflow, before the client terminates it. */
export const WORKER_PATIENCE_MS = 15_000;
const POLL_MS = 50;

/** The run's workflow, if it has nothing left to do but close. Temporal is asked only if the store has a stop. */
export async function closingWorkflow(run: StoredRun, link: Link): Promise<WorkflowView | undefined> {
  const execution = await run.executions.latest();
  if (!execution || !(await run.stops.read(execution.number))) return undefined;
  const view = await describeWorkflow(link, run.id);
  return view?.state === 'open' && view.firstRunId === execution.temporalRunId ? view : undefined;
}

/** Whether the run's worker went before it could close the workflow, and no other has come. */
async function isStranded(run: StoredRun, link: Link): Promise<boolean> {
  const view = await closingWorkflow(run, link);
  return view !== undefined && !(await isServed(run, link, view.taskQueue));
}

/** As `awaitClosure`, but a run that has stopped is not waited for if nothing will close its workflow. */
export async function awaitEnd(run: StoredRun, link: Link, signal?: AbortSignal): Promise<Closure> {
  // Only `awaitClosure` waits out an outage.
  const stranded = await isStranded(run, link).catch(() => false);
  return stranded ? { type: 'ended' } : awaitClosure(link, run.id, signal);
}

/** Waits for the workflow, if it is closing, and closes it if no worker will. */
export async function seeClosed(run: StoredRun, link: Link): Promise<void> {
  const patience = Date.now() + WORKER_PATIENCE_MS;
  for (;;) {
    const view = await closingWorkflow(run, link);
    if (!view) return;
    if (Date.now() > patience || !(await isServed(run, link, view.taskQueue))) {
      const handle = (await link.client()).workflow.getHandle(run.id, view.runId);
      await handle.terminate('Its run had stopped, and was resumed.').catch((error: unknown) => {
        if (!isTemporalError(error, 'WorkflowNotFoundError')) throw error;
      });
      return;
    }
    await sleep(POLL_MS);
  }
}

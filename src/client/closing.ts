// A run's stop is stored, and shown, a moment before its workflow closes.
import { setTimeout as sleep } from 'node:timers/promises';
import type { RunResult } from '../protocol/run.js';
import type { StoredRun } from '../runs/stored-run.js';
import { awaitClosure, type Closure } from './outcome.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';
import { isServed } from './workers.js';
import { describeWorkflow, type WorkflowView } from './workflows.js';

const WORKER_PATIENCE_MS = 15_000;
const POLL_MS = 50;

/** The stop of a workflow that has nothing left to do but close. */
export async function stopOfClosing(
  run: StoredRun,
  view: WorkflowView | undefined,
): Promise<RunResult | undefined> {
  const execution = view?.state === 'open' ? await run.executions.latest() : undefined;
  return execution && execution.temporalRunId === view?.firstRunId
    ? run.stops.read(execution.number)
    : undefined;
}

/** Whether the run's worker went before it could close the workflow, and no other has come. */
export async function isStranded(run: StoredRun, link: Link): Promise<boolean> {
  const execution = await run.executions.latest();
  if (!execution || !(await run.stops.read(execution.number))) return false;
  const view = await describeWorkflow(link, run.id);
  return (await stopOfClosing(run, view)) !== undefined && !(await isServed(run, link, execution.taskQueue));
}

/** As `awaitClosure`, but a run that has stopped is not waited for if nothing will close its workflow. */
export async function awaitEnd(run: StoredRun, link: Link, signal?: AbortSignal): Promise<Closure> {
  // Only `awaitClosure` waits out an outage.
  const stranded = await isStranded(run, link).catch(() => false);
  return stranded ? { type: 'ended' } : awaitClosure(link, run.id, signal);
}

/** Waits for a closing workflow to close, and closes it if no worker will. */
export async function seeClosed(run: StoredRun, link: Link): Promise<void> {
  const patience = Date.now() + WORKER_PATIENCE_MS;
  for (;;) {
    const view = await describeWorkflow(link, run.id);
    if (!view || !(await stopOfClosing(run, view))) return;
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

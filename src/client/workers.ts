import { slug } from '../base/hash.js';
import { machineQueue } from '../fleet/machine.js';
import type { StoredRun } from '../runs/stored-run.js';
import { isWorkerAlive } from '../server/identity.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';
import type { TaskKind } from './lookup.js';

const TERMINAL_QUEUE = 'holdfast-terminal-';

/** A worker polls anew every minute. Temporal lists it for five. */
const POLL_AGE_MS = 75_000;

const ACTIVITY_STARTED = 2;

/** The queue of a run that is served from the terminal that it was typed in. */
export function terminalQueue(runId: string): string {
  return TERMINAL_QUEUE + slug(runId);
}

export function isTerminalQueue(taskQueue: string): boolean {
  return taskQueue.startsWith(TERMINAL_QUEUE);
}

/** In a fleet, a run also needs one on its own machine. */
export async function isServed(run: StoredRun, link: Link, taskQueue: string): Promise<boolean> {
  if (!(await hasWorker(link, taskQueue))) return false;
  const home = await run.home();
  if (!home) return true;
  // The two differ once the run has been resumed on another queue.
  for (const queue of new Set([home.queue, machineQueue(taskQueue, home.machine)]))
    if (await hasWorker(link, queue, 'activity')) return true;
  return false;
}

export async function hasWorker(
  link: Link,
  taskQueue: string,
  kind: TaskKind = 'workflow',
): Promise<boolean> {
  const pollers = await (await link.lookup()).pollers(taskQueue, kind);
  return pollers.some(
    ({ identity, polledAt }) =>
      Date.now() - polledAt.getTime() < POLL_AGE_MS && isWorkerAlive(identity) !== false,
  );
}

/**
 * Takes a run's work back from workers known to be dead, which Temporal would otherwise learn only from a
 * time-out. It only saves time: the claims make it harmless to be wrong.
 */
export async function releaseFromDeadWorkers(link: Link, runId: string): Promise<void> {
  const client = await link.client();
  const { ApplicationFailure } = await import('@temporalio/client');
  const { namespace } = client.options;
  try {
    const { raw } = await client.workflow.getHandle(runId).describe();
    await client.workflowService.resetStickyTaskQueue({ namespace, execution: { workflowId: runId } });
    const orphans = (raw.pendingActivities ?? []).filter(({ state, lastWorkerIdentity }) => {
      return Number(state) === ACTIVITY_STARTED && isWorkerAlive(lastWorkerIdentity ?? '') === false;
    });
    await Promise.all(
      (raw.pendingChildren ?? []).map(({ workflowId }) => releaseFromDeadWorkers(link, workflowId ?? '')),
    );
    const failure = ApplicationFailure.create({
      type: 'WorkerDied',
      message: 'Its worker died.',
      nextRetryDelay: 1,
    });
    await Promise.all(
      orphans.map(({ activityId }) =>
        client.activity.fail({ workflowId: runId, activityId: activityId ?? '' }, failure),
      ),
    );
  } catch (error) {
    if (!isTemporalError(error, 'WorkflowNotFoundError', 'ActivityNotFoundError')) throw error;
  }
}

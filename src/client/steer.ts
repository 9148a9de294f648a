import { HoldfastError } from '../base/errors.js';
import { checked } from '../protocol/checked.js';
import type { JsonObject } from '../protocol/json.js';
import { parentOf } from '../protocol/lineage.js';
import type { RunOptions } from '../protocol/run.js';
import { SentMessage } from '../protocol/signals.js';
import type { StoredRun } from '../runs/stored-run.js';
import { closingWorkflow, seeClosed } from './closing.js';
import { isTemporalError } from './errors.js';
import { launch, toText } from './launch.js';
import type { Link } from './link.js';
import { unknownRun } from './status.js';
import { releaseFromDeadWorkers } from './workers.js';
import { describeWorkflow } from './workflows.js';

export interface ResumeOptions extends Omit<RunOptions, 'workspace'> {
  /** What to tell the agent. A run that ended its turn needs one to go on. */
  message?: string;
  /** In place of the run's `app_data`. */
  appData?: JsonObject;
}

export async function sendMessage(
  run: StoredRun,
  link: Link,
  { text, ...options }: { text: string; id?: string },
): Promise<void> {
  const message = checked(SentMessage, { ...options, text: await toText(run, text) }, 'message');
  if ((await closingWorkflow(run, link)) || !(await signal(run, link, ['send', message])))
    throw await notOpen(run, link, 'Resume it with the message instead.');
}

export async function pauseRun(run: StoredRun, link: Link): Promise<void> {
  if (!(await signal(run, link, ['pause']))) throw await notOpen(run, link, 'There is nothing to pause.');
}

export async function resumeRun(
  run: StoredRun,
  link: Link,
  { message, ...options }: ResumeOptions,
): Promise<void> {
  refuseSubagent(run);
  const prompt = message === undefined ? undefined : await toText(run, message);
  await seeClosed(run, link);
  const view = await describeWorkflow(link, run.id);
  if (view?.state === 'open') {
    if (Object.values(options).some((value) => value !== undefined)) {
      throw new HoldfastError(
        'run_open',
        `Run ${run.id} is still open, so it keeps its options. Resume it as it is, or cancel it first.`,
      );
    }
    // First, or the signals would wait on the queue of a dead worker.
    await releaseFromDeadWorkers(link, run.id);
    // If the message finds that the run has just stopped, it goes with a new execution, below.
    if (prompt === undefined || (await signal(run, link, ['send', { text: prompt }]))) {
      await signal(run, link, ['resume']);
      return;
    }
  }

  const execution = await run.executions.latest();
  const checkpoint = await run.checkpoints.latest();
  if (!execution && !view) throw unknownRun(run.id);
  if (!execution || !checkpoint) {
    throw new HoldfastError(
      'no_checkpoint',
      `Run ${run.id} has no checkpoint in this store, so there is nothing to resume. Start it again.`,
    );
  }
  const appData = options.appData ?? execution.appData;
  const input = {
    ...options,
    prompt,
    appData,
    store: await run.runs.identity(),
    checkpointResume: { checkpoint },
  };
  if (await launch(link, { runId: run.id, taskQueue: execution.taskQueue, input })) return;
  if (!(await describeWorkflow(link, run.id))) {
    throw new HoldfastError(
      'id_in_use',
      `Another kind of workflow is using the id ${run.id}. Resume the run when that has closed.`,
    );
  }
  // Somebody else resumed it just now.
  await resumeRun(run, link, { message, ...options });
}

/** Returns false if the run has no open workflow. */
async function signal(run: StoredRun, link: Link, [name, ...args]: [string, ...unknown[]]): Promise<boolean> {
  refuseSubagent(run);
  try {
    await (await link.client()).workflow.getHandle(run.id).signal(name, ...args);
    return true;
  } catch (error) {
    if (isTemporalError(error, 'WorkflowNotFoundError')) return false;
    throw error;
  }
}

async function notOpen(run: StoredRun, link: Link, advice: string): Promise<HoldfastError> {
  if (!(await run.executions.latest()) && !(await describeWorkflow(link, run.id))) return unknownRun(run.id);
  return new HoldfastError('run_not_open', `Run ${run.id} has stopped. ${advice}`);
}

function refuseSubagent(run: StoredRun): void {
  if (parentOf(run.id))
    throw new HoldfastError('run_is_subagent', `${run.id} is a subagent. Steer its run, ${run.root.id}.`);
}

import { HoldfastError } from '../base/errors.js';
import type { RunResult } from '../protocol/run.js';
import { isOpen, type RunState } from '../protocol/state.js';
import { NOTICES_SHOWN, type Retry, type RunStatus } from '../protocol/status.js';
import { NO_USAGE } from '../protocol/usage.js';
import { pendingRequests, toPending } from '../runs/requests.js';
import { REMOVAL, type Execution } from '../runs/schema.js';
import { spentAt } from '../runs/spending.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { Link } from './link.js';
import { describeWorkflow, type WorkflowView } from './workflows.js';

/** A retry is over once this long has passed since it was due, with no new failure. */
const RETRY_SLACK_MS = 5000;

const NOT_IN_STORE =
  'Its content was removed by gc, or is in another store. Use the HOLDFAST_STORE or HOLDFAST_HOME of its worker to see it.';

/** What the `status` query gives, with arguments whole, and what only the store and Temporal's own records know. */
export interface RunDetails extends RunStatus {
  /** The beginning of the first prompt. Empty until the run has opened. */
  title: string;
  createdAt: string;
  taskQueue: string;
  workspace?: string;
  model?: string;
  /** The one settings file that the run named, if it named one. */
  settingsFile?: string;
  sandbox?: boolean;
  /** In a fleet, the one that holds the workspace. */
  machine?: string;
}

export function unknownRun(runId: string): HoldfastError {
  return new HoldfastError(
    'unknown_run',
    `There is no run called ${runId}. \`holdfast list\` shows the runs.`,
  );
}

/** Temporal takes a while to forget a run that `gc` has removed. */
export function isGone({ state, detail }: RunDetails): boolean {
  return detail === NOT_IN_STORE && !isOpen(state);
}

/** Needs no worker. With the embedded server stopped, it says what the store knows, and starts nothing. */
export async function readStatus(run: StoredRun, link: Link): Promise<RunDetails | undefined> {
  const execution = await run.executions.latest();
  if (execution?.openedBy === REMOVAL) return undefined;
  const reachable = (await link.target()) !== undefined;
  const view = reachable ? await describeWorkflow(link, run.id) : undefined;
  if (!execution) {
    const unopened = view && statusFromTemporal(run.id, view);
    const retry = unopened?.state === 'queued' ? await currentRetry(run) : undefined;
    return unopened && retry ? { ...unopened, state: 'retrying', retry } : unopened;
  }

  // Read after Temporal, because a run writes its stop before its workflow closes.
  const stop = await run.stops.read(execution.number);
  const checkpoint = stop?.checkpoint ?? (await run.checkpoints.latest());
  const settled = reachable ? reconcile(execution, stop, view) : stop && stateOf(stop);
  const pending = settled ? [] : (await pendingRequests(run)).map(toPending);
  const retry = settled ? undefined : await currentRetry(run);
  const home = await run.home();
  const paused = await run.pauses.read(execution.number);
  const stopped = stop && settled === stateOf(stop) ? stop : undefined;
  return {
    runId: run.id,
    state: settled ?? (pending.length > 0 ? 'waiting' : paused ? 'paused' : retry ? 'retrying' : 'running'),
    pending,
    checkpoint: checkpoint
      ? { seq: checkpoint.seq, position: checkpoint.position, cycle_index: checkpoint.cycle_index }
      : null,
    usage: checkpoint ? await spentAt(run, checkpoint) : NO_USAGE,
    notices: await run.notices.last(NOTICES_SHOWN),
    retry,
    stopReason: stopped?.stopReason,
    detail: stopped?.detail,
    title: execution.title,
    createdAt: execution.createdAt,
    taskQueue: settled === 'queued' && view ? view.taskQueue : execution.taskQueue,
    workspace: home?.restored ? home.workspace : execution.options.workspace,
    machine: home?.machine,
    model: execution.options.model,
    settingsFile: execution.options.settingsFile,
    sandbox: execution.options.sandbox,
  };
}

/** The state, unless the execution is still under way. */
function reconcile(
  execution: Execution,
  stop: RunResult | undefined,
  view: WorkflowView | undefined,
): RunState | undefined {
  const own = view?.firstRunId === execution.temporalRunId;
  // A later workflow, which has not opened the run. One that was refused leaves the run as it was.
  if (view && !own && view.state === 'open') return 'queued';
  if (view && !own && (view.state === 'terminated' || view.state === 'cancelled')) return view.state;
  if (stop) return stateOf(stop);
  if (view?.state === 'open') return undefined;
  return own && view.state === 'cancelled' ? 'cancelled' : 'terminated';
}

function stateOf({ stopReason }: RunResult): RunState {
  return stopReason === 'cancelled' ? 'cancelled' : 'stopped';
}

async function currentRetry(run: StoredRun): Promise<Retry | undefined> {
  const retries = await run.retries.last(Infinity);
  return retries.find(({ nextAt }) => Date.now() < Date.parse(nextAt) + RETRY_SLACK_MS);
}

/** For a run that no worker has opened, or that a worker with another store has. */
function statusFromTemporal(
  runId: string,
  { state, pending, startedAt, taskQueue }: WorkflowView,
): RunDetails {
  const open = pending === undefined ? 'queued' : pending.length > 0 ? 'waiting' : 'running';
  return {
    runId,
    state: state === 'open' ? open : state === 'completed' ? 'stopped' : state,
    pending: state === 'open' ? (pending ?? []) : [],
    checkpoint: null,
    usage: NO_USAGE,
    notices: [],
    detail: pending && NOT_IN_STORE,
    title: '',
    createdAt: startedAt,
    taskQueue,
  };
}

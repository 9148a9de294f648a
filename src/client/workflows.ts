import * as z from 'zod';
import { SUBAGENT_WORKFLOW_TYPE, WORKFLOW_TYPE } from '../protocol/run.js';
import { PendingRequest } from '../protocol/status.js';
import type { Link } from './link.js';
import type { Description } from './lookup.js';

/** What Temporal knows of a run's newest workflow, without a worker. */
export interface WorkflowView {
  state: 'open' | 'completed' | 'cancelled' | 'terminated' | 'failed';
  /** Temporal's id for this one history. */
  runId: string;
  /** Matches `temporalRunId` of the execution that it opened, if it opened one. */
  firstRunId: string;
  taskQueue: string;
  startedAt: string;
  /** From the memo. Undefined until a worker has opened the run. */
  pending: PendingRequest[] | undefined;
}

const Pending = z.array(PendingRequest);

const STATES: Record<string, WorkflowView['state']> = {
  COMPLETED: 'completed',
  CANCELLED: 'cancelled',
  TERMINATED: 'terminated',
  TIMED_OUT: 'terminated',
  FAILED: 'failed',
};

export async function describeWorkflow(link: Link, runId: string): Promise<WorkflowView | undefined> {
  const found = await (await link.lookup()).describe(runId);
  return found && [WORKFLOW_TYPE, SUBAGENT_WORKFLOW_TYPE].includes(found.type) ? viewOf(found) : undefined;
}

/** The ids of up to `limit` open runs and as many closed ones. The index lags by a moment, so it gives no states. */
export async function listWorkflows(link: Link, limit: number): Promise<string[]> {
  const lookup = await link.lookup();
  const list = (condition: string): Promise<string[]> =>
    lookup.list(`WorkflowType = '${WORKFLOW_TYPE}' AND ${condition}`, limit);
  const closed = "ExecutionStatus != 'Running' AND ExecutionStatus != 'ContinuedAsNew'";
  return (await Promise.all([list("ExecutionStatus = 'Running'"), list(closed)])).flat();
}

function viewOf({ status, runId, firstRunId, taskQueue, startedAt, memo }: Description): WorkflowView {
  return {
    state: STATES[status] ?? 'open',
    runId,
    firstRunId,
    taskQueue,
    startedAt: startedAt.toISOString(),
    pending: Pending.safeParse(memo.pending).data ?? (memo.opened ? [] : undefined),
  };
}

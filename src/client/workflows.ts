import type { WorkflowExecutionDescription } from '@temporalio/client';
import * as z from 'zod';
import { SUBAGENT_WORKFLOW_TYPE, WORKFLOW_TYPE } from '../protocol/run.js';
import { PendingRequest } from '../protocol/status.js';
import { isTemporalError, type Link } from './link.js';

/** What Temporal knows of a run's newest workflow, without a worker. */
export interface WorkflowView {
  state: 'open' | 'completed' | 'cancelled' | 'terminated' | 'failed';
  /** Matches `temporalRunId` of the execution that it opened, if it opened one. */
  firstRunId: string;
  taskQueue: string;
  startedAt: string;
  /** From the memo. Undefined until a worker has opened the run. */
  pending: PendingRequest[] | undefined;
}

const STATES: Record<string, WorkflowView['state']> = {
  COMPLETED: 'completed',
  CANCELLED: 'cancelled',
  TERMINATED: 'terminated',
  TIMED_OUT: 'terminated',
  FAILED: 'failed',
};

export async function describeWorkflow(link: Link, runId: string): Promise<WorkflowView | undefined> {
  try {
    const description = await (await link.client()).workflow.getHandle(runId).describe();
    return [WORKFLOW_TYPE, SUBAGENT_WORKFLOW_TYPE].includes(description.type)
      ? viewOf(description)
      : undefined;
  } catch (error) {
    if (isTemporalError(error, 'WorkflowNotFoundError')) return undefined;
    throw error;
  }
}

/** The ids of up to `limit` open runs and as many closed ones. The index lags by a moment, so it gives no states. */
export async function listWorkflows(link: Link, limit: number): Promise<string[]> {
  const client = await link.client();
  const list = async (condition: string): Promise<string[]> => {
    const query = `WorkflowType = '${WORKFLOW_TYPE}' AND ${condition}`;
    const ids: string[] = [];
    for await (const { workflowId } of client.workflow.list({ query, pageSize: Math.min(limit, 1000) })) {
      if (ids.push(workflowId) >= limit) break;
    }
    return ids;
  };
  const closed = "ExecutionStatus != 'Running' AND ExecutionStatus != 'ContinuedAsNew'";
  return (await Promise.all([list("ExecutionStatus = 'Running'"), list(closed)])).flat();
}

function viewOf(description: WorkflowExecutionDescription): WorkflowView {
  return {
    state: STATES[description.status.name] ?? 'open',
    firstRunId: description.raw.workflowExecutionInfo?.firstRunId || description.runId,
    taskQueue: description.taskQueue,
    startedAt: description.startTime.toISOString(),
    pending: z.array(PendingRequest).safeParse(description.memo?.pending).data,
  };
}

import type { Client } from '@temporalio/client';

/** Every history of a workflow's newest execution, oldest first, through each continue-as-new. */
export async function historiesOf(temporal: Client, workflowId: string) {
  const found = [];
  let runId: string | undefined;
  do {
    const handle = temporal.workflow.getHandle(workflowId, runId);
    const [history, { historySize }] = await Promise.all([handle.fetchHistory(), handle.describe()]);
    found.unshift({ history, events: history.events ?? [], bytes: historySize ?? NaN });
    runId = history.events?.[0].workflowExecutionStartedEventAttributes?.continuedExecutionRunId || undefined;
  } while (runId);
  return found;
}

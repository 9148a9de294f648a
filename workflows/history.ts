// A run has no length limit, and a history has one. So the workflow continues as new, between cycles.
import { workflowInfo } from '@temporalio/workflow';
import type { OpenedRun } from '../activities/opening.js';
import { isJsonObject } from '../src/protocol/json.js';
import type { Notice } from '../src/protocol/status.js';

/** About 50 cycles. Temporal allows far more, but a worker that takes a run over must first replay all of it. */
const LONG_HISTORY_EVENTS = 600;

/** It is bounded: messages and answers are in the store by now, and no request is pending between cycles. */
export interface Carried {
  carried: OpenedRun & { paused: boolean; messages: number; notices: Notice[] };
}

export function isHistoryLong(): boolean {
  const { continueAsNewSuggested, historyLength } = workflowInfo();
  return continueAsNewSuggested || historyLength >= LONG_HISTORY_EVENTS;
}

/** No client can pass for an earlier history. */
export function isCarried(input: unknown): input is Carried {
  return (
    workflowInfo().continuedFromExecutionRunId !== undefined && isJsonObject(input) && 'carried' in input
  );
}

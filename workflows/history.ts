// A run has no length limit, and a history has one. So the workflow continues as new, between cycles.
import { workflowInfo } from '@temporalio/workflow';
import type { OpenedRun } from '../activities/opening.js';
import { isJsonObject } from '../src/protocol/json.js';
import type { RunInput } from '../src/protocol/run.js';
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

/** The input of a run that a message reached while it was closing. */
export interface Reopened {
  reopened: { input: RunInput; paused: boolean };
}

export function isCarried(input: unknown): input is Carried {
  return isFromEarlierHistory(input, 'carried');
}

export function isReopened(input: unknown): input is Reopened {
  return isFromEarlierHistory(input, 'reopened');
}

/** No client can pass for one. */
function isFromEarlierHistory(input: unknown, key: string): boolean {
  return workflowInfo().continuedFromExecutionRunId !== undefined && isJsonObject(input) && key in input;
}

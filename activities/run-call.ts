import { callAt } from '../src/calls/call.js';
import { planCall } from '../src/calls/plan.js';
import { settleCall, type Plan } from '../src/calls/settle.js';
import type { Step } from '../src/protocol/checkpoint.js';
import type { PendingRequest } from '../src/protocol/status.js';
import { previewRequest } from '../src/runs/previews.js';
import { toPending } from '../src/runs/requests.js';
import { checkpointAfterTools, stepAt } from '../src/runs/steps.js';
import type { At, Attempt } from './attempt.js';
import { notifierOf } from './notify.js';
import { policyOf } from './policy.js';

export interface CallDone {
  type: 'done';
  /** Why the run must stop. */
  halt?: string;
  /** The `after_tools` checkpoint, from the call that finishes last. */
  next?: Step;
}

export interface CallAsks {
  type: 'ask';
  request: PendingRequest;
  /** Whether the settings name a program that tells people. */
  notify: boolean;
}

export type CallReport = CallDone | CallAsks;

/** Gates one call and, if it may run, runs it. An answer is read from the store, never passed in. */
export async function runCall(
  { execution, seq, index }: At & { index: number },
  attempt: Attempt,
): Promise<CallReport> {
  const { run, env, letGo } = attempt;
  const call = await callAt(run, { seq, index }, env);
  const plan = async (): Promise<Plan> => planCall(call, await policyOf(execution, attempt));
  const settled = await settleCall(call, { plan, letGo, cancelling: false });

  if (settled.type === 'ask') {
    const request = previewRequest(toPending(settled.request));
    await run.emit({ type: 'request', seq, index, request });
    // If the settings have just turned invalid, `notify` waits for them, and the request does not.
    const notify = await notifierOf(await policyOf(execution, attempt)).then(Boolean, () => true);
    return { type: 'ask', request, notify };
  }
  const next = await checkpointAfterTools(run, call.checkpoint);
  return { type: 'done', halt: settled.result.halt, next: next && (await stepAt(run, next)) };
}

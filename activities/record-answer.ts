import { Context } from '@temporalio/activity';
import { tsToMs } from '@temporalio/common';
import { HoldfastError } from '../src/base/errors.js';
import { now } from '../src/base/time.js';
import { callAt } from '../src/calls/call.js';
import { rememberedKey, changeIn, judge } from '../src/calls/plan.js';
import type { Decision } from '../src/protocol/decision.js';
import type { JsonObject } from '../src/protocol/json.js';
import type { Reference } from '../src/protocol/run.js';
import { Answer } from '../src/protocol/signals.js';
import { findRequest, whyClosed } from '../src/runs/requests.js';
import type { StoredRequest } from '../src/runs/schema.js';
import type { Attempt } from './attempt.js';
import { policyOf } from './policy.js';

export interface RecordAnswerInput {
  execution: number;
  answer: Answer | Reference;
  /** Its place, from 0, among the signals in this history. An expiry has none. */
  ordinal?: number;
}

export type AnswerReport =
  | { type: 'counted' }
  /** Another answer, the expiry or a cancel came first. */
  | { type: 'late'; why: string }
  /** The request, if there is one, is still pending. */
  | { type: 'refused'; why: string };

/** The store settles which answer counts, so one holds even for a request that the workflow has yet to hear of. */
export async function recordAnswer(input: RecordAnswerInput, attempt: Attempt): Promise<AnswerReport> {
  const { run } = attempt;
  // On a worker with another store this throws, where the answer would be taken for a mistake.
  await run.execution(input.execution);
  const answer = 'ref' in input.answer ? await run.runs.load(input.answer.ref, Answer) : input.answer;
  const request = await findRequest(run, answer.id);
  if (!request) return { type: 'refused', why: 'this run has no such request' };

  const signal = `${Context.current().info.workflowExecution?.runId} ${input.ordinal ?? 'timer'}`;
  if (!(await whyClosed(run, request))) {
    const late = await cameAfterExpiry(request, input.ordinal);
    const change = late ? undefined : changeIn(answer, request);
    const judged = change && (await judgeChange(request, change, { ...attempt, execution: input.execution }));
    if (typeof judged === 'string') return { type: 'refused', why: judged };
    const counted: Answer = late ? { action: 'expire', id: request.id } : answer;
    await run.answers.write(request.id, { answer: counted, at: now(), signal, decision: judged });
  }

  const winner = await run.answers.read(request.id);
  if (winner?.signal === signal) {
    const { id, action, by, receipt } = winner.answer;
    if (winner.answer.action === 'approve' && winner.answer.remember) {
      await run.remembered.write(rememberedKey(request.tool, winner.answer.args ?? request.args), winner);
    }
    await run.emit({ type: 'answer', id, action, by, receipt, changed: winner.decision !== undefined });
    if (action === answer.action) return { type: 'counted' };
  }
  return { type: 'late', why: (await whyClosed(run, request)) ?? 'it is closed' };
}

/** The gate's decision on changed arguments, or why they cannot run. */
async function judgeChange(
  { call: address }: StoredRequest,
  args: JsonObject,
  attempt: Attempt & { execution: number },
): Promise<Decision | string> {
  const call = await callAt(attempt.runs.get(address.runId), address, attempt.env);
  try {
    const verdict = await judge(call, args, await policyOf(attempt.execution, attempt));
    if (verdict.type === 'invalid') return `the changed arguments are invalid. ${verdict.problem}`;
    const { action, reason } = verdict.decision;
    return action === 'reject' ? `the changed arguments are rejected: ${reason}` : verdict.decision;
  } catch (error) {
    // Waiting for mended settings, or for a worker that has the tool, would hold up every signal behind this one.
    if (!(error instanceof HoldfastError) || error.code === 'store_unavailable') throw error;
    return `the changed arguments cannot be judged. ${error.message}`;
  }
}

/**
 * After a spell with no worker, the workflow gets waiting signals before waiting timers, whichever came first.
 * Only the history says when a signal really arrived.
 */
async function cameAfterExpiry({ expiresAt }: StoredRequest, ordinal: number | undefined): Promise<boolean> {
  if (ordinal === undefined || expiresAt === undefined || Date.now() <= Date.parse(expiresAt)) return false;
  const { client, info } = Context.current();
  const { workflowId = '', runId } = info.workflowExecution ?? {};
  const { events } = await client.workflow.getHandle(workflowId, runId).fetchHistory();
  const arrival = events?.filter((event) => event.workflowExecutionSignaledEventAttributes)[ordinal]
    ?.eventTime;
  return !arrival || tsToMs(arrival) > Date.parse(expiresAt);
}

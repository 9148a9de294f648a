import { randomUUID } from 'node:crypto';
import { HoldfastError } from '../base/errors.js';
import { checked } from '../protocol/checked.js';
import { Approval, Rejection } from '../protocol/signals.js';
import { isOpen } from '../protocol/state.js';
import { findRequest, whyClosed } from '../runs/requests.js';
import type { StoredRun } from '../runs/stored-run.js';
import { watchEvents } from '../runs/watch.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';
import { readStatus, unknownRun } from './status.js';
import { hasWorker } from './workers.js';

const RECEIPT_WITHIN_MS = 20_000;

/** Half of what Temporal takes in one payload. */
const MAX_ANSWER_BYTES = 1_000_000;

export type AnswerReceipt =
  | { outcome: 'counted' }
  /** It changed nothing. */
  | { outcome: 'refused'; reason: string }
  /** Temporal keeps it. When a worker comes, it counts unless another answer or the expiry was first. */
  | { outcome: 'queued'; reason: string };

type Given = ({ action: 'approve' } & Approval) | ({ action: 'reject' } & Rejection);

export async function sendAnswer(
  run: StoredRun,
  link: Link,
  { action, ...given }: Given,
): Promise<AnswerReceipt> {
  const receipt = randomUUID();
  const payload = checked<Approval | Rejection>(
    action === 'approve' ? Approval : Rejection,
    { ...given, receipt },
    'answer',
  );
  checkSize(payload);
  const client = await link.client();
  const status = await readStatus(run, link);
  if (!status) throw unknownRun(run.id);

  const cursor = await run.runs.store.endOfLog(run.log);
  const inThisStore = status.checkpoint !== null;
  const known = status.pending.some(({ id }) => id === payload.id);
  const obstacle = inThisStore || !known ? await obstacleTo(run, payload.id) : undefined;
  const notOpen = `the run is ${status.state}. Resume it first`;
  if (obstacle || !isOpen(status.state)) return refused(payload.id, obstacle ?? notOpen);
  try {
    await client.workflow.getHandle(run.id).signal(action, payload);
  } catch (error) {
    if (!isTemporalError(error, 'WorkflowNotFoundError')) throw error;
    return refused(payload.id, (await obstacleTo(run, payload.id)) ?? 'the run has just stopped');
  }

  if (!inThisStore)
    return {
      outcome: 'queued',
      reason: 'the run keeps its records in another store, so its fate cannot be seen from here',
    };
  const served = await hasWorker(link, status.taskQueue);
  const patience = served ? AbortSignal.timeout(RECEIPT_WITHIN_MS) : AbortSignal.abort();
  for await (const event of watchEvents(run, cursor, { until: patience })) {
    if (event.type === 'answer' && event.receipt === receipt) return { outcome: 'counted' };
    if (event.type === 'notice' && event.notice.receipt === receipt)
      return { outcome: 'refused', reason: event.notice.text };
  }
  return {
    outcome: 'queued',
    reason: served ? 'the worker has not taken it yet' : 'no worker serves the run',
  };
}

function checkSize(answer: object): void {
  if (Buffer.byteLength(JSON.stringify(answer)) > MAX_ANSWER_BYTES) {
    throw new HoldfastError(
      'invalid_input',
      'The answer is over 1 MB. Reject the call with a message that says what to change.',
    );
  }
}

async function obstacleTo(run: StoredRun, id: string): Promise<string | undefined> {
  const request = await findRequest(run, id);
  if (!request) return 'this run has no such request. `holdfast pending` lists those that wait';
  const expired = request.expiresAt !== undefined && Date.now() > Date.parse(request.expiresAt);
  return (await whyClosed(run, request)) ?? (expired ? 'it has expired' : undefined);
}

function refused(id: string, why: string): AnswerReceipt {
  return { outcome: 'refused', reason: `Request ${id} cannot be answered: ${why}.` };
}

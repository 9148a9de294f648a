import { shortId } from '../base/ids.js';
import { now } from '../base/time.js';
import { isWithin, parentOf } from '../protocol/lineage.js';
import type { PendingRequest } from '../protocol/status.js';
import type { CallAddress, StoredRequest } from './schema.js';
import { callName, type StoredRun } from './stored-run.js';

const ID_LENGTH = 6;

interface Ask extends Pick<StoredRequest, 'call' | 'tool' | 'args' | 'decision'> {
  timeoutMs: number | undefined;
}

/** Ids are random, so nobody can answer a request before it is made. */
export async function openRequest(run: StoredRun, { timeoutMs, ...ask }: Ask): Promise<StoredRequest> {
  return run.requests.write(callName(ask.call), {
    ...ask,
    id: await reserveId(run, ask.call),
    reason: ask.decision.reason,
    createdAt: now(),
    expiresAt: timeoutMs === undefined ? undefined : new Date(Date.now() + timeoutMs).toISOString(),
  });
}

export async function findRequest(run: StoredRun, id: string): Promise<StoredRequest | undefined> {
  const call = await run.requestIds.read(id);
  const request = call && (await run.runs.get(call.runId).requests.read(callName(call)));
  // An attempt that died or lost the race leaves an id that no request bears.
  return request?.id === id ? request : undefined;
}

/** Why an answer to this request would not count, or undefined if it is still pending. */
export async function whyClosed(run: StoredRun, request: StoredRequest): Promise<string | undefined> {
  const answer = (await run.answers.read(request.id))?.answer;
  if (answer?.action === 'expire') return 'it has expired';
  if (answer) {
    return `it was already ${answer.action === 'approve' ? 'approved' : 'rejected'}${answer.by ? ` by ${answer.by}` : ''}`;
  }
  const result = await run.runs.get(request.call.runId).results.read(callName(request.call));
  return result && 'it was withdrawn when the run stopped';
}

/** Those of its subagents too, in the order of their calls. */
export async function pendingRequests(run: StoredRun): Promise<StoredRequest[]> {
  const answered = new Set(await run.answers.names());
  const pending: StoredRequest[] = [];
  for (const id of await run.requestIds.names()) {
    const request = answered.has(id) ? undefined : await findRequest(run, id);
    if (request && isWithin(request.call.runId, run.id) && !(await whyClosed(run, request)))
      pending.push(request);
  }
  return pending.sort((a, b) => a.call.runId.localeCompare(b.call.runId) || a.call.index - b.call.index);
}

export function toPending({
  id,
  tool,
  args,
  reason,
  createdAt,
  expiresAt,
  call,
}: StoredRequest): PendingRequest {
  return { id, tool, args, reason, subagent: parentOf(call.runId) && call.runId, createdAt, expiresAt };
}

async function reserveId(run: StoredRun, call: CallAddress): Promise<string> {
  for (;;) {
    const id = shortId(ID_LENGTH);
    const holder = await run.requestIds.write(id, call);
    if (holder.runId === call.runId && callName(holder) === callName(call)) return id;
  }
}

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import { isAlive } from '../base/processes.js';
import { roughDuration, within } from '../base/time.js';
import type { CallResult } from '../runs/schema.js';
import type { FunctionEffect } from '../tools/tool.js';
import type { Finding, Start } from './call.js';
import { errorResult, fromTool, unknownOutcome } from './results.js';
import { markCancelled, readEnd } from './start-files.js';

const POLL_MS = 100;

/** How long an aborted function gets to return what it did. */
const GRACE_MS = 1000;

/** By claim token, until the result is in the store: if that write fails, the retry finds the result here. */
const running = new Map<string, Promise<CallResult>>();

/** A function dies with its worker, so it never lets go: an attempt that Temporal gave up on still finishes it. */
export async function startFunction({ claim, folder }: Start, effect: FunctionEffect): Promise<Finding> {
  const result = runUntilAborted(effect, folder);
  running.set(claim.token, result);
  return { type: 'finished', result: await result };
}

export function forgetFunction(token: string): void {
  running.delete(token);
}

export async function recoverFunction(start: Start, timeoutMs: number): Promise<Finding> {
  const { call, claim, cancelling, letGo } = start;
  if (cancelling) markCancelled(start.folder);
  const deadline = (cancelling ? Date.now() : Date.parse(claim.at) + timeoutMs) + 1.5 * GRACE_MS;
  for (;;) {
    const alive = isAlive(claim.owner);
    const result = await (running.get(claim.token) ?? call.run.results.read(call.name));
    if (result) return { type: 'finished', result };
    if (!alive) return { type: 'lost', result: unknownOutcome('the worker died while this call ran') };
    if (Date.now() > deadline) {
      return { type: 'lost', result: unknownOutcome('the worker that ran this call stopped answering') };
    }
    await sleep(POLL_MS, undefined, { signal: letGo });
  }
}

async function runUntilAborted(effect: FunctionEffect, folder: string): Promise<CallResult> {
  const abort = new AbortController();
  const aborted = once(abort.signal, 'abort');
  const timeout = `it timed out after ${roughDuration(effect.timeoutMs)}`;
  const deadline = setTimeout(() => abort.abort(new Error(timeout)), effect.timeoutMs);
  const watch = setInterval(
    () => readEnd(folder) && abort.abort(new Error('the run was cancelled')),
    POLL_MS,
  );
  const interrupted = (): CallResult => unknownOutcome(messageOf(abort.signal.reason));
  try {
    const work = (async () => fromTool(await effect.run(abort.signal)))();
    return (await Promise.race([work, aborted.then(() => within(GRACE_MS, work))])) ?? interrupted();
  } catch (error) {
    return abort.signal.aborted
      ? interrupted()
      : errorResult('failed', messageOf(error) || 'The tool failed.');
  } finally {
    clearTimeout(deadline);
    clearInterval(watch);
  }
}

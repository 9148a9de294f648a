import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import { isAlive } from '../base/processes.js';
import { roughDuration, within } from '../base/time.js';
import type { FunctionEffect, ToolResult } from '../tools/tool.js';
import type { Finding, Start } from './call.js';
import { fitForModel } from './output.js';
import { fromTool, unknownOutcome } from './results.js';
import { lockHolder, markCancelled, readEnd, VOID } from './start-files.js';

const POLL_MS = 100;

/** How long an aborted function gets to return what it did. */
const GRACE_MS = 1000;

const MAX_TEXT_CHARACTERS = 64_000;

/** By claim token, until the result is in the store: if that write fails, the retry finds the result here. */
const running = new Map<string, Promise<Finding>>();

/** A function dies with its worker, so it never lets go: an attempt that Temporal gave up on still finishes it. */
export async function startFunction({ claim, folder }: Start, effect: FunctionEffect): Promise<Finding> {
  const work = runUntilAborted(effect, folder);
  running.set(claim.token, work);
  const finding = await work;
  // A start that is repeated is never recorded. Past its deadline, a retry finds it lost without this.
  if (finding.type === 'lost') setTimeout(() => forgetFunction(claim.token), effect.timeoutMs).unref();
  return finding;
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
    const own = running.get(claim.token);
    if (own) return own;
    const result = await call.run.results.read(call.name);
    if (result) return { type: 'finished', result };
    if (lockHolder(start.folder) === VOID) return { type: 'void' };
    if (!alive) return { type: 'lost', result: unknownOutcome('the worker died while this call ran') };
    if (Date.now() > deadline) {
      return { type: 'lost', result: unknownOutcome('the worker that ran this call stopped answering') };
    }
    await sleep(POLL_MS, undefined, { signal: letGo });
  }
}

async function runUntilAborted(effect: FunctionEffect, folder: string): Promise<Finding> {
  const abort = new AbortController();
  const aborted = once(abort.signal, 'abort');
  const timeout = `it timed out after ${roughDuration(effect.timeoutMs)}`;
  const deadline = setTimeout(() => abort.abort(new Error(timeout)), effect.timeoutMs);
  const watch = setInterval(
    () => readEnd(folder) && abort.abort(new Error('the run was cancelled')),
    POLL_MS,
  );
  const finished = (result: ToolResult): Finding => ({
    type: 'finished',
    result: fromTool({
      ...result,
      content: fitContent(result.content, folder, effect.whole ? Infinity : MAX_TEXT_CHARACTERS),
    }),
  });
  const interrupted = (): Finding => ({
    type: 'finished',
    result: unknownOutcome(messageOf(abort.signal.reason)),
  });
  try {
    const work = (async () => effect.run(abort.signal))();
    const outcome = await Promise.race([work, aborted.then(() => within(GRACE_MS, work))]);
    if (!outcome) return interrupted();
    if (!('lost' in outcome)) return finished(outcome);
    // What is lost may be started again, which a cancelled call must not be.
    return {
      type: readEnd(folder) ? 'finished' : 'lost',
      result: unknownOutcome(outcome.lost.toWellFormed()),
    };
  } catch (error) {
    if (abort.signal.aborted) return interrupted();
    return finished({ content: messageOf(error) || 'The tool failed.', isError: true });
  } finally {
    clearTimeout(deadline);
    clearInterval(watch);
  }
}

/** Bounds the text, and mends what the API would refuse in it. Text that is too long goes before any images. */
function fitContent(content: ToolResult['content'], folder: string, limit: number): ToolResult['content'] {
  if (typeof content === 'string')
    return content.length > limit ? fitForModel(Buffer.from(content), folder) : content.toWellFormed();

  const text = content.flatMap((part) => (part.type === 'text' ? [part.text] : [])).join('\n');
  const parts: typeof content =
    text.length > limit
      ? [
          { type: 'text', text: fitForModel(Buffer.from(text), folder) },
          ...content.filter(({ type }) => type !== 'text'),
        ]
      : content.map((part) => (part.type === 'text' ? { ...part, text: part.text.toWellFormed() } : part));
  return parts.filter((part) => part.type !== 'text' || /\S/.test(part.text));
}

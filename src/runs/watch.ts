import { LRUCache } from 'lru-cache';
import { EventBody, EventHeader, repeatKey, type RunEvent } from '../protocol/events.js';
import { isWithin } from '../protocol/lineage.js';
import { previewRequest } from './previews.js';
import { pendingRequests, toPending } from './requests.js';
import type { StoredRun } from './stored-run.js';

/** A repeat comes within moments of its original, or not at all. */
const REPEATS_REMEMBERED = 10_000;

interface WatchOptions {
  /** When it aborts, what is left in the log is yielded, and the watch ends. */
  until: AbortSignal;
  /** Begin with the requests that are pending, since their events may lie before the cursor. */
  withPending?: boolean;
}

/** Yields the events of a run and its subagents after `cursor`, each once. */
export async function* watchEvents(
  run: StoredRun,
  cursor: number,
  { until, withPending }: WatchOptions,
): AsyncGenerator<RunEvent> {
  const { store } = run.runs;
  const seen = new LRUCache<string, true>({ max: REPEATS_REMEMBERED });
  const isNew = (event: RunEvent): boolean => {
    const key = repeatKey(event);
    return key === undefined || (!seen.has(key) && Boolean(seen.set(key, true)));
  };

  if (withPending) yield* (await pendingEvents(run)).filter(isNew);
  for (;;) {
    const finalRead = until.aborted;
    const page = await store.readLog(run.log, cursor);
    cursor = page.cursor;
    yield* page.entries.flatMap(parseEvent).filter((event) => isWithin(event.runId, run.id) && isNew(event));
    if (page.entries.length > 0) continue;
    if (finalRead) return;
    await store.awaitLog(run.log, cursor, until);
  }
}

async function pendingEvents(run: StoredRun): Promise<RunEvent[]> {
  return (await pendingRequests(run)).map((request) => {
    return {
      type: 'request',
      ...request.call,
      at: request.createdAt,
      request: previewRequest(toPending(request)),
    };
  });
}

/** Skips what it does not know, so that a client can watch a newer worker. */
export function parseEvent(entry: unknown): RunEvent[] {
  const header = EventHeader.safeParse(entry);
  const body = EventBody.safeParse(entry);
  return header.success && body.success ? [{ ...body.data, ...header.data }] : [];
}

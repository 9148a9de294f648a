import { parseEvent } from '../runs/watch.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { EventPage } from './shapes.js';

/**
 * The events after `cursor`, as soon as there are any or `until` aborts. The page holds the cursor, so a request that
 * fails can be made again with no gap and no repeat. With none, it begins far enough back for the step under way.
 */
export async function eventsAfter(
  run: StoredRun,
  cursor: number | undefined,
  until: AbortSignal,
): Promise<EventPage> {
  const { store } = run.runs;
  for (let from = cursor ?? (await store.recentInLog(run.log)); ;) {
    const page = await store.readLog(run.log, from);
    if (page.entries.length > 0 || until.aborted)
      return { events: page.entries.flatMap(parseEvent), cursor: page.cursor };
    from = page.cursor;
    await store.awaitLog(run.log, from, until);
  }
}

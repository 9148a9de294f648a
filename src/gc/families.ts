// A run is judged, and removed, together with its subagents.
import * as z from 'zod';
import { rootOf } from '../protocol/lineage.js';
import type { Runs } from '../runs/runs.js';
import type { StoredRun } from '../runs/stored-run.js';
import { pagesOf } from './mark.js';

const Timed = z.object({ at: z.iso.datetime() });

export interface Family {
  root: StoredRun;
  /** The root is last. */
  members: StoredRun[];
}

/** Runs that no worker has opened are included, and those that a killed `gc` left. */
export async function familiesOf(runs: Runs): Promise<Family[]> {
  const ids = new Set(await runs.newestIds(Infinity));
  for (const slug of await runs.store.names(['runs'])) {
    const id = await runs.idOf(slug);
    if (id !== undefined) ids.add(id);
  }
  const families = new Map<string, Family>();
  for (const id of ids) {
    const root = runs.get(rootOf(id));
    const family = families.get(root.id) ?? { root, members: [root] };
    if (id !== root.id) family.members.unshift(runs.get(id));
    families.set(root.id, family);
  }
  return [...families.values()];
}

/** When it last did anything. It looks no further once it has found a time after `enough`. */
export async function lastActivity({ root }: Family, enough: number): Promise<number> {
  const recorded = [
    (await root.executions.latest())?.startedAt,
    (await root.checkpoints.latest())?.created_at,
    ...(await root.pins.last(Infinity)).map(({ at }) => at),
  ];
  let last = recorded.reduce(later, 0);
  if (last > enough) return last;
  // Only the log has the time of a stop, of an answer, and of what subagents did.
  for await (const events of pagesOf(root.runs.store, root.log)) {
    last = events.map((event) => Timed.safeParse(event).data?.at).reduce(later, last);
  }
  return last;
}

function later(time: number, other: string | undefined): number {
  return other === undefined ? time : Math.max(time, Date.parse(other));
}

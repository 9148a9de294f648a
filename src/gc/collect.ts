// Runs go first, and content is marked afterwards. So a fork that finds its parent after pinning it is seen.
import { rm } from 'node:fs/promises';
import type { Environment } from '../base/home.js';
import { callsFolder } from '../calls/call.js';
import { rootOf } from '../protocol/lineage.js';
import type { Runs } from '../runs/runs.js';
import { REMOVAL } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { isMarked, mark } from './mark.js';

/** No write takes longer than this from its content to the record that names it. */
const GRACE_MS = 3600_000;

export interface GcReport {
  runs: string[];
  /** Of messages and workspace files. */
  bytes: number;
}

interface Collection {
  /** A run that has done nothing since then is old. */
  before: number;
  dryRun: boolean;
  env: Environment;
  isOpen(run: StoredRun): Promise<boolean>;
  /** Removes what Temporal has of a run that is closed. */
  forget(run: StoredRun): Promise<void>;
}

export async function collect(runs: Runs, collection: Collection): Promise<GcReport> {
  const { store } = runs;
  const { dryRun } = collection;
  const began = Date.now();
  const removed = new Map<string, StoredRun[]>();
  const theirs = new Set<string>();
  for (const [rootId, family] of await familiesOf(runs)) {
    const root = runs.get(rootId);
    if (!(await condemn(root, collection))) continue;
    await mark(
      store,
      family.map(({ slug }) => slug),
      theirs,
    );
    removed.set(rootId, family);
    if (!dryRun) await remove(root, family, collection);
  }
  if (!dryRun) await runs.unlist([...removed.keys()]);

  const inUse = new Set<string>();
  const seen = new Set(dryRun ? [...removed.values()].flat().map(({ slug }) => slug) : []);
  // Until no run is new: a fork may have been made of one that another `gc` has removed since.
  for (
    let fresh = await store.names(['runs']);
    fresh.some((slug) => !seen.has(slug));
    fresh = await store.names(['runs'])
  ) {
    await mark(
      store,
      fresh.filter((slug) => !seen.has(slug)),
      inUse,
    );
    for (const slug of fresh) seen.add(slug);
  }

  const quietSince = Math.max(began - GRACE_MS, Math.min(began, await earliestOpening(runs)));
  const isGarbage = (hash: string, touchedAt: number): boolean =>
    !isMarked(inUse, hash) && touchedAt < (isMarked(theirs, hash) ? quietSince : began - GRACE_MS);
  return { runs: [...removed.keys()], bytes: await store.sweep(isGarbage, { dryRun }) };
}

/** Each run with its subagents, those that no worker has opened included. */
async function familiesOf(runs: Runs): Promise<Map<string, StoredRun[]>> {
  const ids = new Set(await runs.newestIds(Infinity));
  for (const slug of await runs.store.names(['runs'])) {
    const id = await runs.idOf(slug);
    if (id !== undefined) ids.add(id);
  }
  const families = new Map<string, StoredRun[]>();
  for (const id of ids) families.set(rootOf(id), [...(families.get(rootOf(id)) ?? []), runs.get(id)]);
  return families;
}

/** A removal takes the run's next execution, as a resume would. So only one of the two happens. */
async function condemn(run: StoredRun, collection: Collection): Promise<boolean> {
  const execution = await run.executions.latest();
  if (execution?.openedBy === REMOVAL) return true;
  const pins = await run.pins.last(Infinity);
  const times = [
    execution?.startedAt,
    (await run.checkpoints.latest())?.created_at,
    ...pins.map(({ at }) => at),
  ];
  // A run with pins alone may be a moment from starting.
  const before = execution ? collection.before : Math.min(collection.before, Date.now() - GRACE_MS);
  if (times.some((time) => time !== undefined && Date.parse(time) > before) || (await collection.isOpen(run)))
    return false;
  if (!execution || collection.dryRun) return true;
  const number = execution.number + 1;
  return (
    (await run.executions.write(number, { ...execution, number, openedBy: REMOVAL })).openedBy === REMOVAL
  );
}

/** The root goes last, so that the next `gc` finishes what a killed one began. */
async function remove(root: StoredRun, family: StoredRun[], collection: Collection): Promise<void> {
  const { store } = root.runs;
  for (const run of [...family.filter(({ id }) => id !== root.id), root]) {
    await collection.forget(run);
    await rm(callsFolder(run, collection.env), { recursive: true, force: true });
    if (run === root) await store.removeLog(root.log);
    await store.remove(['runs', run.slug]);
  }
}

/** Since when a run that is under way may have been writing. */
async function earliestOpening(runs: Runs): Promise<number> {
  let earliest = Infinity;
  for (const id of await runs.unstoppedIds()) {
    const execution = await runs.get(id).executions.latest();
    if (execution) earliest = Math.min(earliest, Date.parse(execution.startedAt));
  }
  return earliest;
}

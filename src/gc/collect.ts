// Runs go first, and content is marked afterwards. So a fork that finds its parent after pinning it is seen.
import type { Environment } from '../base/home.js';
import type { Runs } from '../runs/runs.js';
import { REMOVAL, type Execution } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { removeSandbox } from '../sandbox/sandbox.js';
import type { Store } from '../store/store.js';
import { hasLiveProcess, removeCallFiles, sizeOfCallFiles } from './call-files.js';
import { familiesOf, lastActivity, type Family } from './families.js';
import { Marks } from './mark.js';

/** No write takes longer than this from its content to the record that names it. */
const GRACE_MS = 3600_000;

export interface GcReport {
  runs: string[];
  /** Of records, events, messages, workspace files and tools' output. */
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

/** What the removal of runs leaves for the sweep to know. */
interface Removal extends GcReport {
  slugs: Set<string>;
  used: Marks;
  lastActive: number;
}

/** Collections take turns: one that removed a parent while another marked would hide its newest fork from that one. */
export function collect(runs: Runs, collection: Collection): Promise<GcReport> {
  const { store } = runs;
  const { dryRun } = collection;
  return store.exclusively(async (lost) => {
    const removal = await removeOldRuns(runs, collection, lost);
    const pretendGone = dryRun ? removal.slugs : new Set<string>();

    // Both times are fixed before the marking, which misses what a run records, and then stops, behind its back.
    const graceBegan = Date.now() - GRACE_MS;
    // What was put again after the removed runs had ended is somebody else's, such as a snapshot's that is loading.
    const quietSince = Math.min(removal.lastActive + 1, await earliestOpening(runs, pretendGone));
    const inUse = await markInUse(store, pretendGone);

    const isGarbage = (hash: string, touchedAt: number): boolean => {
      lost?.throwIfAborted();
      return (
        !inUse.has(hash) && (touchedAt < graceBegan || (touchedAt < quietSince && removal.used.has(hash)))
      );
    };
    return { runs: removal.runs, bytes: removal.bytes + (await store.sweep(isGarbage, { dryRun })) };
  });
}

async function removeOldRuns(runs: Runs, collection: Collection, lost?: AbortSignal): Promise<Removal> {
  const used = new Marks(runs.store);
  const removal: Removal = { runs: [], bytes: 0, slugs: new Set(), used, lastActive: 0 };
  for (const family of await familiesOf(runs)) {
    const { root, members } = family;
    const execution = await root.executions.latest();
    const lastActive = await idleSince(family, execution, collection);
    if (lastActive === undefined) continue;
    let bytes = 0;
    for (const run of members) bytes += (await used.addRun(run.slug)) + sizeOfCallFiles(run, collection.env);
    if (!collection.dryRun) {
      lost?.throwIfAborted();
      if (!(await claim(family, execution, lastActive))) continue;
      await remove(family, collection);
    }
    removal.runs.push(root.id);
    removal.bytes += bytes;
    removal.lastActive = Math.max(removal.lastActive, lastActive);
    for (const { slug } of members) removal.slugs.add(slug);
  }
  return removal;
}

/** When the family was last active, if it is old and closed. */
async function idleSince(
  family: Family,
  execution: Execution | undefined,
  collection: Collection,
): Promise<number | undefined> {
  if (execution?.openedBy === REMOVAL) return lastActivity(family, Infinity);
  // A run with pins alone may be a moment from starting.
  const before = execution ? collection.before : Math.min(collection.before, Date.now() - GRACE_MS);
  const lastActive = await lastActivity(family, before);
  if (lastActive > before) return undefined;
  for (const run of family.members) {
    if (hasLiveProcess(run, collection.env) || (await collection.isOpen(run))) return undefined;
  }
  return lastActive;
}

/** A removal takes the run's next execution, as a resume would. So only one of the two happens. */
async function claim(family: Family, execution: Execution | undefined, lastActive: number): Promise<boolean> {
  if (!execution) return (await lastActivity(family, lastActive)) === lastActive;
  if (execution.openedBy === REMOVAL) return true;
  const number = execution.number + 1;
  const winner = await family.root.executions.write(number, { ...execution, number, openedBy: REMOVAL });
  return winner.openedBy === REMOVAL;
}

/** The root goes last, so that the next `gc` finishes what a killed one began. */
async function remove({ root, members }: Family, collection: Collection): Promise<void> {
  const { runs } = root;
  for (const run of members) {
    await collection.forget(run);
    await removeCallFiles(run, collection.env);
    if (run === root)
      await Promise.all([runs.store.removeLog(root.log), removeSandbox(root.id, collection.env)]);
    await runs.remove(run);
  }
}

async function markInUse(store: Store, except: Set<string>): Promise<Marks> {
  const inUse = new Marks(store);
  for (const name of await store.names([])) if (name !== 'runs') await inUse.addRecords([name]);
  // Until no run is new, so that a fork that is made meanwhile is seen.
  for (const seen = new Set(except); ;) {
    const fresh = (await store.names(['runs'])).filter((slug) => !seen.has(slug));
    if (fresh.length === 0) return inUse;
    for (const slug of fresh) {
      seen.add(slug);
      await inUse.addRun(slug);
    }
  }
}

/** Since when a run that is under way may have been writing. */
async function earliestOpening(runs: Runs, except: Set<string>): Promise<number> {
  let earliest = Infinity;
  for (const id of await runs.unstoppedIds()) {
    const run = runs.get(id);
    const execution = except.has(run.slug) ? undefined : await run.executions.latest();
    if (execution) earliest = Math.min(earliest, Date.parse(execution.startedAt));
  }
  return earliest;
}

// The files at a checkpoint. Their scan overlaps the model call that follows, and ends before the next tool starts.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Environment } from '../base/home.js';
import { shorten } from '../base/text.js';
import { now } from '../base/time.js';
import { thisMachine } from '../fleet/machine.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { hiddenPaths } from '../sandbox/places.js';
import { Scanner } from '../workspace/scan.js';
import { recordNotice } from './notices.js';
import type { Execution, Scan } from './schema.js';
import { ownsScan, type StoredRun } from './stored-run.js';

const SKIPS_NAMED = 3;

/** A first scan of so many makes a run seem stuck. */
const MANY_ENTRIES = 10_000;

interface Place {
  execution: Execution;
  env: Environment;
}

/** A run and its subagents share one, and take turns. */
interface Watch {
  scanner: Scanner;
  turn: Promise<unknown>;
  /** What a person was last told is left out. */
  told: string;
}

const watches = new LRUCache<string, Watch>({ max: 128 });

/** This process's scans, by `seq` and run. */
const underWay = new Map<string, Promise<unknown>>();

/** Begins the scan of checkpoint `seq`. If it fails or dies, `finishScan` does it again and reports why it cannot. */
export function beginScan(run: StoredRun, seq: number, place: Place): void {
  if (place.execution.options.checkpointFiles !== false) scanOnce(run, [seq], place).catch(() => {});
}

/** As `beginScan`, for a stored checkpoint, which may have its scan already. */
export function beginScanAt(run: StoredRun, checkpoint: Checkpoint, place: Place): void {
  finishScan(run, checkpoint, place).catch(() => {});
}

/** Makes the files at a checkpoint durable. No tool may start, and the run may not stop, before this. */
export async function finishScan(run: StoredRun, checkpoint: Checkpoint, place: Place): Promise<void> {
  if (place.execution.options.checkpointFiles === false || !(await isAtHome(run, place.env))) return;
  const lacking: number[] = [];
  for (let at = checkpoint; ; at = await run.checkpoint(at.seq - 1)) {
    // Before these calls, the files were others.
    if (at !== checkpoint && (await run.toolUsesAt(at)).length > 0) break;
    if (ownsScan(at)) {
      await underWay.get(`${at.seq} ${run.id}`)?.catch(() => {});
      if (await run.scans.read(at.seq)) break;
      lacking.push(at.seq);
    }
    if (at.seq === 0) break;
  }
  if (lacking.length > 0) await scanOnce(run, lacking, place);
}

/** Frees what this process remembers of a run's files. */
export async function forgetScans(run: StoredRun, execution: Execution): Promise<void> {
  watches.delete(await watchKey(run, execution));
}

/** For a worker that is about to end. */
export async function scansEnded(): Promise<void> {
  await Promise.allSettled(underWay.values());
}

async function isAtHome(run: StoredRun, env: Environment): Promise<boolean> {
  const home = await run.home();
  return !home || home.machine === thisMachine(env);
}

function scanOnce(run: StoredRun, seqs: number[], place: Place): Promise<unknown> {
  const key = `${seqs[0]} ${run.id}`;
  const scanning = underWay.get(key) ?? scan(run, seqs, place).finally(() => underWay.delete(key));
  underWay.set(key, scanning);
  return scanning;
}

async function scan(run: StoredRun, seqs: number[], { execution, env }: Place): Promise<void> {
  // Much of a scan is synchronous, and the activity that began it has yet to report to Temporal.
  await nextTurn();
  const key = await watchKey(run, execution);
  const watch = watches.get(key) ?? {
    scanner: new Scanner(run.runs.store, {
      workspace: execution.options.workspace,
      env,
      hidden: execution.sandbox && hiddenPaths(execution.sandbox, env),
    }),
    turn: Promise.resolve(),
    told: '',
  };
  watches.set(key, watch);
  const home = await run.home();
  const scanning = watch.turn.then(async () => ({
    at: now(),
    epoch: home?.epoch,
    ...(await watch.scanner.scan(async (entries) => {
      if (seqs.includes(0) && run.id === run.root.id && entries >= MANY_ENTRIES)
        await recordNotice(run, aboutMany(entries));
    })),
  }));
  watch.turn = scanning.catch(() => {});
  const found = await scanning;
  if (home && (await run.homes.read(home.epoch + 1)))
    throw new Error('The workspace has moved to another machine.');

  const leftOut = describeSkips(found);
  if (leftOut !== '' && leftOut !== watch.told) await recordNotice(run.root, leftOut);
  watch.told = leftOut;
  // Oldest first, because `finishScan` looks no further back than the newest that it finds.
  for (const seq of seqs.toReversed()) await run.scans.write(seq, found);
}

/** A scanner takes what it stored to be there still, which holds only while its run exists. Ids can be used again. */
async function watchKey(run: StoredRun, execution: Execution): Promise<string> {
  const { createdAt } = run.id === run.root.id ? execution : await run.root.execution(0);
  return `${createdAt} ${run.log} ${execution.options.workspace}`;
}

function aboutMany(entries: number): string {
  return `The first checkpoint records ${entries.toLocaleString('en')} files and folders, and tools wait for that. To record fewer, name folders such as node_modules in .gitignore, or use --no-checkpoint-files.`;
}

export function describeSkips({ tree, skipped }: Scan): string {
  if (skipped.length === 0) return '';
  const named = skipped.slice(0, SKIPS_NAMED).map(({ path, reason }) => `${shorten(path, 200)} (${reason})`);
  const more = skipped.length > SKIPS_NAMED ? ', and more' : '';
  return `Checkpoints ${tree ? 'leave out' : 'hold no files of'} ${named.join(', ')}${more}.`;
}

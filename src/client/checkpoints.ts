import { HoldfastError } from '../base/errors.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { Link } from './link.js';
import { readStatus, unknownRun } from './status.js';

/** The checkpoint with this `seq`, or else the newest. */
export async function findCheckpoint(run: StoredRun, link: Link, seq?: number): Promise<Checkpoint> {
  const asked = seq === undefined ? undefined : await run.checkpoints.read(seq);
  if (asked) return asked;

  const latest = await run.checkpoints.latest();
  if (latest && seq === undefined) {
    // A resume may have changed it, and written no checkpoint since.
    return { ...latest, app_data: (await run.latestExecution()).appData ?? latest.app_data };
  }
  if (!latest && !(await readStatus(run, link))) throw unknownRun(run.id);
  throw new HoldfastError(
    'no_checkpoint',
    latest
      ? `Run ${run.id} has no checkpoint ${seq}. Its checkpoints are 0 to ${latest.seq}: \`holdfast checkpoints\` lists them.`
      : `Run ${run.id} has no checkpoint in this store. It gets its first when a worker opens it.`,
  );
}

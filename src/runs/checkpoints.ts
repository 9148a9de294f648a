// What `checkpoints` shows: each checkpoint with what happened there, and which files that changed.
import { HoldfastError } from '../base/errors.js';
import { textOf } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { changesBetween, type FileChange } from '../workspace/changes.js';
import { previewText, summarizeArgs } from './previews.js';
import type { Scan } from './schema.js';
import { ownsScan, type StoredRun } from './stored-run.js';
import { timelineOf, type Moment, type PastCall } from './timeline.js';

export interface CheckpointSummary extends Checkpoint {
  /** A line for a person. */
  summary: string;
  /** Since the checkpoint before. Null where the files were not recorded. */
  files: Pick<FileChange, 'path' | 'change'>[] | null;
  /** What was too large or could not be read, and so is not in `tree`. */
  skipped: Scan['skipped'];
}

export async function listCheckpoints(run: StoredRun): Promise<CheckpointSummary[]> {
  const list: CheckpointSummary[] = [];
  let before: Moment | undefined;
  for await (const moment of timelineOf(run)) {
    const { checkpoint } = moment;
    const scan = await run.scanAt(checkpoint);
    const changes = scan?.tree ? await changesAt(run, checkpoint) : undefined;
    list.push({
      ...checkpoint,
      tree: scan?.tree ?? undefined,
      summary: previewText(summaryOf(moment, before)).replace(/\s+/g, ' ').trim(),
      files: changes?.map(({ path, change }) => ({ path, change })) ?? null,
      skipped: scan?.skipped ?? [],
    });
    before = moment;
  }
  return list;
}

/** What changed in the workspace on the way to a checkpoint. A file that only began or ceased to be skipped did not. */
export async function changesAt(run: StoredRun, checkpoint: Checkpoint): Promise<FileChange[]> {
  const after = await filesAt(run, checkpoint);
  if (checkpoint.seq === 0 || !ownsScan(checkpoint)) return [];
  const before = await run.scanAt(await run.checkpoint(checkpoint.seq - 1));
  if (!before?.tree) return [];
  const skipped = new Set([...before.skipped, ...after.skipped].map(({ path }) => path));
  return (await changesBetween(run.runs.store, before.tree, after.tree)).filter(
    ({ path }) => !skipped.has(path),
  );
}

/** Throws `no_files`, with the reason. */
export async function filesAt(run: StoredRun, checkpoint: Checkpoint): Promise<Scan & { tree: string }> {
  const scan = await run.scanAt(checkpoint);
  if (scan?.tree) return { ...scan, tree: scan.tree };
  const why = scan?.skipped[0]?.reason ?? 'the run does not record them, or their scan has not finished';
  throw new HoldfastError(
    'no_files',
    `Checkpoint ${checkpoint.seq} of run ${run.id} has no files: ${why}. Choose another checkpoint, or fork it with --no-restore.`,
  );
}

function summaryOf({ checkpoint, message, calls }: Moment, before: Moment | undefined): string {
  const text = textOf(message.content.filter(({ type }) => type === 'text').slice(0, 1));
  switch (checkpoint.position) {
    case 'after_model':
      return calls.length > 0 ? calls.map(asked).join('; ') : text;
    case 'after_tools':
      return (
        before?.calls.map(({ use, result }) => `${use.name} ${result?.outcome ?? 'cut off'}`).join('; ') ||
        text
      );
    case 'after_prompt':
      return text || 'The conversation so far';
    case 'after_compaction':
      return 'The conversation was compacted';
  }
}

function asked({ use }: PastCall): string {
  return `${use.name} ${summarizeArgs(use.input)}`;
}

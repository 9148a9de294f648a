import type { Checkpoint } from '../protocol/checkpoint.js';
import { subagentId } from '../protocol/lineage.js';
import { addUsage, type Usage } from '../protocol/usage.js';
import type { StoredRun } from './stored-run.js';

/** The subagents that the reply at this checkpoint has started, with their newest checkpoints. */
async function subagentsAt(run: StoredRun, at: Checkpoint): Promise<[StoredRun, Checkpoint][]> {
  const found: [StoredRun, Checkpoint][] = [];
  for (const index of (await run.toolUsesAt(at)).keys()) {
    const subagent = run.runs.get(subagentId({ runId: run.id, seq: at.seq, index }));
    const checkpoint = await subagent.checkpoints.latest();
    if (checkpoint) found.push([subagent, checkpoint]);
  }
  return found;
}

/** A checkpoint's totals, and those of its subagents, which join the totals only at `after_tools`. */
export async function spentAt(run: StoredRun, checkpoint: Checkpoint): Promise<Usage> {
  let usage = checkpoint.usage;
  for (const [subagent, newest] of await subagentsAt(run, checkpoint))
    usage = addUsage(usage, await spentAt(subagent, newest));
  return usage;
}

import { textOf } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import type { StoredRun } from './stored-run.js';

/** Whether the model finished its reply. If not, any call in it may be half of what was meant. */
export function isWhole(stopReason: string): boolean {
  return ['end_turn', 'tool_use', 'stop_sequence'].includes(stopReason);
}

/** The text of the latest cycle's reply, joined to the cut-off replies that it continues. */
export async function outputAt(run: StoredRun, checkpoint: Checkpoint): Promise<string> {
  if (checkpoint.position === 'after_prompt') return '';
  if (checkpoint.position !== 'after_model') return outputAt(run, await run.checkpoint(checkpoint.seq - 1));

  const text = textOf((await run.runs.messages.get(checkpoint.head)).content);
  const earlier = await replyJustBefore(run, checkpoint);
  const cause = earlier?.reply?.stop_reason ?? 'end_turn';
  return earlier && !isWhole(cause) && cause !== 'refusal' ? (await outputAt(run, earlier)) + text : text;
}

/** The reply before this one, if it made no call and only Holdfast's own words came between the two. */
export async function replyJustBefore(run: StoredRun, { seq }: Checkpoint): Promise<Checkpoint | undefined> {
  if (seq === 0) return undefined;
  let before = await run.checkpoint(seq - 1);
  while (before.position === 'after_compaction') before = await run.checkpoint(before.seq - 1);
  if (before.position !== 'after_tools') return undefined;
  const earlier = await run.checkpoint(before.seq - 1);
  return (await run.toolUsesAt(earlier)).length === 0 ? earlier : undefined;
}

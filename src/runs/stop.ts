import { shorten } from '../base/text.js';
import { textOf, toolUsesOf } from '../model/messages.js';
import type { Checkpoint, Stop } from '../protocol/checkpoint.js';
import { MAX_INLINE_OUTPUT, type RunResult } from '../protocol/run.js';
import { isWhole } from './steps.js';
import type { StoredRun } from './stored-run.js';

export async function recordStop(run: StoredRun, execution: number, stop: Stop): Promise<RunResult> {
  const checkpoint = await run.latestCheckpoint();
  const output = await outputAt(run, checkpoint);
  const result = await run.stops.write(execution, {
    runId: run.id,
    stopReason: stop.reason,
    detail: stop.detail,
    output: shorten(output, MAX_INLINE_OUTPUT),
    outputRef: output.length > MAX_INLINE_OUTPUT ? await run.runs.store.put(output) : undefined,
    usage: checkpoint.usage,
    checkpoint,
  });
  await run.runs.noteStopped(run.id, execution);
  await run.emit({ type: 'run_stop', execution, result });
  return result;
}

/** The text of the latest cycle's reply, joined to the cut-off replies that it continues. */
async function outputAt(run: StoredRun, checkpoint: Checkpoint): Promise<string> {
  if (checkpoint.position === 'after_prompt') return '';
  if (checkpoint.position === 'after_tools') return outputAt(run, await run.checkpoint(checkpoint.seq - 1));

  const text = textOf((await run.runs.messages.get(checkpoint.head)).content);
  const earlier = await run.checkpoints.read(checkpoint.seq - 2);
  if (earlier?.position !== 'after_model' || !earlier.reply || isWhole(earlier.reply.stop_reason))
    return text;
  const { content } = await run.runs.messages.get(earlier.head);
  const continues = toolUsesOf(content).length === 0 && earlier.reply.stop_reason !== 'refusal';
  return continues ? (await outputAt(run, earlier)) + text : text;
}

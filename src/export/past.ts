import { toolUsesOf, type Message } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { RunResult } from '../protocol/run.js';
import type { CallResult } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { timelineOf, type PastCall } from '../runs/timeline.js';
import { ToolResult } from '../tools/tool.js';

/** One message of a run's whole conversation. */
export interface Turn {
  /** The run that wrote it: for a fork's early turns, its parent. */
  run: StoredRun;
  message: Message;
  /** Absent for what came with a snapshot, or from a parent that has been removed. */
  checkpoint?: Checkpoint;
  calls: PastCall[];
}

/** Every message up to checkpoint `until`, those before a compaction and before a fork included. */
export async function pastOf(run: StoredRun, until: number = Infinity): Promise<Turn[]> {
  const turns = await inheritedBy(run);
  for await (const moment of timelineOf(run)) {
    if (moment.checkpoint.seq > until) break;
    turns.push({ run, ...moment });
  }
  return turns.map((turn, at) => ({
    ...turn,
    calls: turn.calls.map((call) => answered(call, turns[at + 1])),
  }));
}

/** How the newest execution ended, with its output whole. Undefined while it is open, or if it was terminated. */
export async function endingOf(run: StoredRun): Promise<RunResult | undefined> {
  const stop = await run.stops.read((await run.latestExecution()).number);
  if (!stop?.outputRef) return stop;
  return { ...stop, ...(await run.runs.load(stop.outputRef, RunResult.pick({ output: true }))) };
}

async function inheritedBy(run: StoredRun): Promise<Turn[]> {
  const bare = (message: Message): Turn => ({
    run,
    message,
    calls: toolUsesOf(message.content).map((use) => ({ use })),
  });
  const first = await run.checkpoint(0);
  const messages = (await run.runs.transcript(first.head)).slice(0, -1);
  const { forkedFrom } = await run.latestExecution();
  const parent = forkedFrom && run.runs.get(forkedFrom.runId);
  const source = forkedFrom && (await parent?.checkpoints.read(forkedFrom.seq));
  // A later run may have taken the id of a parent that was removed.
  if (!parent || !source || source.created_at > first.created_at) return messages.map(bare);

  const turns = await pastOf(parent, source.seq);
  const last = turns.pop();
  // Unless the fork began by adding a message, its checkpoint 0 is this very turn.
  const added = messages.length === (await run.runs.transcript(source.head)).length;
  return last && added ? [...turns, { ...last, calls: bare(last.message).calls }] : turns;
}

/** A call that never ran here has its result only in the next message. */
function answered(call: PastCall, next: Turn | undefined): PastCall {
  const block = next?.message.content.find(({ tool_use_id }) => tool_use_id === call.use.id);
  if (call.result || !block) return call;
  const isError = block.is_error === true;
  const content = ToolResult.shape.content.parse(block.content);
  const result: CallResult = { content, isError, outcome: isError ? 'failed' : 'succeeded' };
  return { ...call, result };
}

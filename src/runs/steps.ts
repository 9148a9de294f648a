import { hashOf } from '../base/hash.js';
import { now } from '../base/time.js';
import type { ContentBlock } from '../model/messages.js';
import { SCHEMA_VERSION, type Checkpoint, type Step } from '../protocol/checkpoint.js';
import { addUsage, NO_USAGE, type Usage } from '../protocol/usage.js';
import { correctionFor } from './corrections.js';
import type { StoredRun } from './stored-run.js';

interface Advance extends Pick<Checkpoint, 'position' | 'reply' | 'inbox_cursor' | 'tool_state'> {
  content: ContentBlock[];
  /** What this step alone used. */
  usage?: Usage;
}

type Beginning = Pick<Checkpoint, 'prefix'> & Partial<Checkpoint>;

/** A run begins with a first message, or at the head of a transcript that it inherits. */
export async function writeFirstCheckpoint(
  run: StoredRun,
  { content, ...state }: Beginning & ({ content: ContentBlock[] } | { head: string; content?: undefined }),
): Promise<Checkpoint> {
  const head =
    state.head ?? (await run.runs.messages.put({ parent: null, role: 'user', content: content ?? [] }));
  return run.checkpoints.write(0, {
    schema_version: SCHEMA_VERSION,
    run_id: run.id,
    seq: 0,
    position: 'after_prompt',
    cycle_index: 0,
    usage: NO_USAGE,
    app_data: {},
    created_at: now(),
    ...state,
    head,
  });
}

/** Adds one message and writes the checkpoint after `from`. Returns the winner, which may be another attempt's. */
export async function advance(run: StoredRun, from: Checkpoint, change: Advance): Promise<Checkpoint> {
  const { position, content, usage = NO_USAGE, ...changed } = change;
  const role = position === 'after_model' ? 'assistant' : 'user';
  const sameCycle = position === 'after_tools' || !['after_model', 'after_tools'].includes(from.position);
  const parent = position === 'after_compaction' ? null : from.head;
  const message = { parent, role, content } as const;
  const checkpoint = {
    ...from,
    ...changed,
    seq: from.seq + 1,
    position,
    cycle_index: from.cycle_index + (sameCycle ? 0 : 1),
    head: hashOf(message),
    usage: addUsage(from.usage, usage),
    created_at: now(),
  };
  const winner = await run.checkpoints.write(checkpoint.seq, checkpoint, run.runs.messages.put(message));
  if (winner.position === 'after_tools')
    await run.emit({ type: 'results', seq: winner.seq, message: winner.head });
  return winner;
}

/** The step to take from a checkpoint. A reply that cannot be acted on is first answered, in a checkpoint of its own, so its calls never reach a tool. */
export async function stepAt(run: StoredRun, checkpoint: Checkpoint): Promise<Step> {
  const { seq, position, cycle_index, usage } = checkpoint;
  const step = { seq, position, cycle_index, usage, calls: [] };
  if (position !== 'after_model') return step;

  const uses = await run.toolUsesAt(checkpoint);
  const correction = await correctionFor(run, checkpoint, uses);
  if (correction) {
    const next = await advance(run, checkpoint, { position: 'after_tools', content: correction.content });
    return { ...(await stepAt(run, next)), stop: correction.stop };
  }
  if (uses.length === 0) return { ...step, stop: { reason: 'end_turn' } };

  const { tools } = await run.runs.prefixes.get(checkpoint.prefix);
  const calls = uses.map(({ name }) => {
    const spec = tools.find((tool) => tool.name === name);
    // A name that the model made up could be of any length, and steps go into history.
    return spec ? { tool: name, ordered: spec.ordered ?? false } : { tool: 'unknown tool', ordered: false };
  });
  return { ...step, calls };
}

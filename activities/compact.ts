import { isDeepStrictEqual } from 'node:util';
import { present } from '../src/instructions/gathering.js';
import { contextWindow } from '../src/model/catalog.js';
import { CHARACTERS_PER_TOKEN, quote, sizeOf, squeeze, summaryText } from '../src/model/compaction.js';
import { isSurroundings, textOf, type Message } from '../src/model/messages.js';
import type { Checkpoint, Stop } from '../src/protocol/checkpoint.js';
import { advance } from '../src/runs/steps.js';
import { withoutInstructionsShown } from '../src/runs/tool-state.js';
import { markStored } from './ask-model.js';
import type { Attempt } from './attempt.js';
import { surroundingsOf } from './opening.js';
import { sandboxOf } from './policy.js';
import { summarise, summaryKey, type Context } from './summarise.js';

/** Shares of the model's context window: where compaction begins, and the most that it leaves. */
const FULL = 0.8;
const KEPT = 0.25;

/** Left free for the tags and words around a quoted exchange. */
const QUOTE_FRAME_CHARACTERS = 1000;

/** If the API refuses a transcript this small, its length is not the cause. */
const SMALLEST_CHARACTERS = 4000;

/** By the API's own count at the latest reply, and an estimate of what has come since. */
export function isNearlyFull({ from: { reply }, messages, model }: Context): boolean {
  const latest = messages.findLastIndex(({ role }) => role === 'assistant');
  if (!reply || latest < 0) return false;
  const tokens = reply.context_tokens + sizeOf(messages.slice(latest + 1)) / CHARACTERS_PER_TOKEN;
  return tokens > FULL * contextWindow(model) || reply.stop_reason === 'model_context_window_exceeded';
}

/** A first prompt that is too long is the user's to shorten. */
export function canCompact({ from, messages }: Context): boolean {
  return from.reply !== undefined && sizeOf(messages) > SMALLEST_CHARACTERS;
}

/**
 * Starts the transcript afresh with one message: the first prompt, a summary, and the latest exchange. That is
 * at most half the size, so a model whose window is smaller than we think is reached in a few steps. The old
 * messages stay in the store, under the checkpoints before this one.
 */
export async function compact(context: Context, attempt: Attempt): Promise<Checkpoint | Stop> {
  const { from, messages, model } = context;
  const { run } = attempt;
  await run.emit({ type: 'compaction_start', seq: from.seq + 1 });
  const summary = await summarise(context, attempt);
  if ('reason' in summary) return summary;

  const room = Math.min(KEPT * contextWindow(model) * CHARACTERS_PER_TOKEN, sizeOf(messages) / 2);
  const rest = messages.slice(summary.cut);
  const kept = summary.text
    ? [...(await openingTexts([await run.opening()], attempt)), summaryText(summary.text)]
    : await openingTexts(messages.slice(0, summary.cut), attempt);
  const spare = room - QUOTE_FRAME_CHARACTERS - kept.join('').length;
  const texts = rest.length > 0 ? [...kept, quote(rest, Math.max(spare, room / 2))] : kept;
  const checkpoint = await advance(run, from, {
    position: 'after_compaction',
    content: squeeze(texts, Math.max(room, SMALLEST_CHARACTERS / 2)).map((text) => ({ type: 'text', text })),
    usage: summary.usage,
    tool_state: await withoutInstructionsShown(run.runs, from.tool_state),
  });
  markStored(summaryKey(from, attempt));
  run.runs.forgetTranscript(from.head);
  return checkpoint;
}

/** With where the run now is, which a takeover or a new sandbox has changed, and what its new kits say. */
async function openingTexts(messages: Message[], attempt: Attempt): Promise<string[]> {
  // From the store alone, since this worker need not be on the machine that has the run's settings.
  const { options, sandbox: profile } = await attempt.run.latestExecution();
  const sandbox = profile && sandboxOf(profile, options, attempt);
  const place = surroundingsOf({ workspace: options.workspace, sandbox });
  const hadKits = isDeepStrictEqual((await attempt.run.execution(0)).sandbox?.kits, profile?.kits);
  const blocks = messages.flatMap(({ content }) => content);
  const first = blocks.findIndex(isSurroundings);
  const texts = blocks.map((block, at) => (at === first ? place : textOf([block])));
  return [...new Set([...texts, hadKits ? '' : present(sandbox?.instructions ?? [])])].filter(Boolean);
}

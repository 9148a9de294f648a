import { contextWindow, defaultMaxTokens } from '../src/model/catalog.js';
import {
  CHARACTERS_PER_TOKEN,
  cutsOf,
  quote,
  sizeOf,
  squeeze,
  SUMMARY_REQUEST,
  summaryText,
} from '../src/model/compaction.js';
import { textOf, type Message } from '../src/model/messages.js';
import type { Checkpoint, Stop } from '../src/protocol/checkpoint.js';
import type { Usage } from '../src/protocol/usage.js';
import { advance } from '../src/runs/steps.js';
import { isWhole } from '../src/runs/output.js';
import { withoutInstructionsShown } from '../src/runs/tool-state.js';
import { askModel, markStored } from './ask-model.js';
import type { Attempt } from './attempt.js';

/** Shares of the model's context window: where compaction begins, and the most that it leaves. */
const FULL = 0.8;
const KEPT = 0.25;

/** Thinking counts towards it. */
const SUMMARY_TOKENS = 24_000;
const SUMMARY_CUT_OFF = '[This summary was cut off. Before you repeat anything, check whether it was done.]';

/** Left free for the tags and words around a quoted exchange. */
const QUOTE_FRAME_CHARACTERS = 1000;

/** If the API refuses a transcript this small, its length is not the cause. */
const SMALLEST_CHARACTERS = 4000;

export interface Context {
  from: Checkpoint;
  messages: Message[];
  model: string;
}

interface Summary {
  /** What stands in for the messages before `cut`. */
  texts: string[];
  cut: number;
  usage?: Usage;
}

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
  const key = `summary ${from.head} ${run.id}`;
  await run.emit({ type: 'compaction_start', seq: from.seq + 1 });
  const summary = await summarise(key, context, attempt);
  if ('reason' in summary) return summary;

  const room = Math.min(KEPT * contextWindow(model) * CHARACTERS_PER_TOKEN, sizeOf(messages) / 2);
  const rest = messages.slice(summary.cut);
  const spare = room - QUOTE_FRAME_CHARACTERS - summary.texts.join('').length;
  const texts = rest.length > 0 ? [...summary.texts, quote(rest, Math.max(spare, room / 2))] : summary.texts;
  const checkpoint = await advance(run, from, {
    position: 'after_compaction',
    content: squeeze(texts, Math.max(room, SMALLEST_CHARACTERS / 2)).map((text) => ({ type: 'text', text })),
    usage: summary.usage && { ...summary.usage, cycles: 0 },
    tool_state: await withoutInstructionsShown(run.runs, from.tool_state),
  });
  markStored(key);
  run.runs.forgetTranscript(from.head);
  return checkpoint;
}

/** What is summarised is a request that the API has already taken, so it is cached and nearly sure to fit. */
async function summarise(
  key: string,
  { from, messages, model }: Context,
  attempt: Attempt,
): Promise<Summary | Stop> {
  const { run } = attempt;
  const opening = await run.opening();
  const prefix = await run.runs.prefixes.get(from.prefix);
  const cuts = cutsOf(messages);
  const firstReply = cuts.at(-1) ?? messages.length;
  const unsummarised = { texts: textsOf(messages.slice(0, firstReply)), cut: firstReply };

  for (const cut of cuts) {
    if (cut === 1 && sizeOf(messages.slice(0, 1)) === sizeOf([opening])) break;
    const asking: Message = { role: 'user', content: [{ type: 'text', text: SUMMARY_REQUEST }] };
    const question = {
      model,
      prefix,
      messages: [...messages.slice(0, cut), asking],
      maxTokens: Math.min(SUMMARY_TOKENS, defaultMaxTokens(model)),
      onDelta: () => {},
    };
    const answer = await askModel(key, question, attempt);
    if (answer.type === 'fatal') return { reason: 'provider_error', detail: answer.reason };
    if (answer.type === 'too_long') continue;

    // Words on the way to a call are no summary. Forbidding calls would cost the cached prefix.
    const text = ['refusal', 'tool_use'].includes(answer.stopReason) ? '' : textOf(answer.content);
    const told = isWhole(answer.stopReason) ? text : `${text}\n\n${SUMMARY_CUT_OFF}`;
    const summary = text === '' ? unsummarised : { texts: [...textsOf([opening]), summaryText(told)], cut };
    return { ...summary, usage: answer.usage };
  }
  return unsummarised;
}

function textsOf(messages: Message[]): string[] {
  return messages.flatMap(({ content }) => content.map((block) => textOf([block]))).filter(Boolean);
}

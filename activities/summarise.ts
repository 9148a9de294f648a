import { Context as Activity } from '@temporalio/activity';
import { contextWindow, defaultMaxTokens } from '../src/model/catalog.js';
import { cutsOf, sizeOf, SUMMARY_REQUEST } from '../src/model/compaction.js';
import { textOf, type Message } from '../src/model/messages.js';
import type { Question } from '../src/model/params.js';
import type { Checkpoint, Stop } from '../src/protocol/checkpoint.js';
import { addUsage, NO_USAGE, type Usage } from '../src/protocol/usage.js';
import { recordNotice } from '../src/runs/notices.js';
import { isWhole } from '../src/runs/output.js';
import { askModel, type Answer } from './ask-model.js';
import type { Attempt } from './attempt.js';

/** An outage of that model may be why the person changed it. */
const TRIES_OF_EARLIER_MODEL = 3;

/** Thinking counts towards it. */
const SUMMARY_TOKENS = 24_000;
const CUT_OFF = '[This summary was cut off. Before you repeat anything, check whether it was done.]';
const NO_SUMMARY =
  'The model gave no summary of its conversation, so it was shortened instead, which loses more.';
const ASKING: Message = { role: 'user', content: [{ type: 'text', text: SUMMARY_REQUEST }] };

export interface Context {
  from: Checkpoint;
  messages: Message[];
  model: string;
}

/** Of the messages before `cut`. It has no text if the model gave none, or there was nothing to summarise. */
interface Summary {
  text: string;
  cut: number;
  usage: Usage;
}

/** What is summarised is a request that the API has already taken, so it is cached and nearly sure to fit. */
export async function summarise(context: Context, attempt: Attempt): Promise<Summary | Stop> {
  // After a change to a smaller model, only the one before can read it all.
  const { model, from } = context;
  const earlier = from.reply?.model ?? model;
  if (
    contextWindow(earlier) > contextWindow(model) &&
    Activity.current().info.attempt <= TRIES_OF_EARLIER_MODEL
  ) {
    const summary = await summariseWith({ ...context, model: earlier }, attempt);
    if (!('reason' in summary)) return summary;
  }
  return summariseWith(context, attempt);
}

async function summariseWith({ from, messages, model }: Context, attempt: Attempt): Promise<Summary | Stop> {
  const { run } = attempt;
  const opening = await run.opening();
  const prefix = await run.runs.prefixes.get(from.prefix);
  const maxTokens = Math.min(SUMMARY_TOKENS, defaultMaxTokens(model));
  let usage = NO_USAGE;
  const ask = async (cut: number, more: Pick<Question, 'forbidCalls'> = {}): Promise<Answer> => {
    const question = { model, prefix, messages: [...messages.slice(0, cut), ASKING], maxTokens, ...more };
    const key = `${summaryKey(from, attempt)} ${model} ${cut} ${more.forbidCalls}`;
    const answer = await askModel(key, { ...question, onDelta: () => {} }, attempt);
    if (answer.type === 'reply') usage = addUsage(usage, { ...answer.usage, cycles: 0 });
    return answer;
  };

  const cuts = cutsOf(messages);
  for (const cut of cuts) {
    if (cut === 1 && sizeOf(messages.slice(0, 1)) === sizeOf([opening])) break;
    let answer = await ask(cut);
    // Words on the way to a call are no summary.
    if (answer.type === 'reply' && answer.stopReason === 'tool_use')
      answer = await ask(cut, { forbidCalls: true });
    if (answer.type === 'fatal') return { reason: 'provider_error', detail: answer.reason };
    if (answer.type === 'too_long') continue;

    const text = ['refusal', 'tool_use'].includes(answer.stopReason) ? '' : textOf(answer.content);
    if (text) return { text: isWhole(answer.stopReason) ? text : `${text}\n\n${CUT_OFF}`, cut, usage };
    await recordNotice(run.root, NO_SUMMARY);
    break;
  }
  return { text: '', cut: cuts.at(-1) ?? messages.length, usage };
}

/** What the keys of one compaction's model calls begin with. */
export function summaryKey(from: Checkpoint, { run }: Attempt): string {
  return `summary ${run.id} ${from.head}`;
}

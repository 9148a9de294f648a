import { LRUCache } from 'lru-cache';
import { shortId } from '../src/base/ids.js';
import { requestReply, type ModelOutcome, type ModelReply } from '../src/model/request.js';
import type { Checkpoint, Step, Stop } from '../src/protocol/checkpoint.js';
import { overBudget } from '../src/runs/budget.js';
import { DeltaStream } from '../src/runs/delta-stream.js';
import { isWhole } from '../src/runs/output.js';
import { advance, stepAt } from '../src/runs/steps.js';
import { backoff, RetryLater, type At, type Attempt } from './attempt.js';

const LONGEST_DELAY_MS = 60_000;

/** Replies that are paid for and not yet in the store. If the disk is full, the retry finds them here. */
const unstored = new LRUCache<string, ModelReply>({ max: 1000 });

/** Asks the model for the reply that follows a checkpoint, unless the store has it, and writes `after_model`. */
export async function callModel({ execution, seq }: At, attempt: Attempt): Promise<Step> {
  const { run } = attempt;
  const from = await run.checkpoint(seq);
  const { options } = await run.execution(execution);
  const next =
    (await run.checkpoints.read(seq + 1)) ??
    (await overBudget(run, from, options)) ??
    (await askModel(from, options.model, attempt));
  if ('reason' in next) return { ...(await stepAt(run, from)), stop: next };

  if (next.position === 'after_model' && next.reply) {
    const { stop_reason: stopReason, usage: used } = next.reply;
    await run.emit({
      type: 'model_end',
      seq: next.seq,
      message: next.head,
      stopReason,
      usage: next.usage,
      used,
    });
  }
  return stepAt(run, next);
}

async function askModel(from: Checkpoint, model: string, attempt: Attempt): Promise<Checkpoint | Stop> {
  const key = `${from.head} ${attempt.run.id}`;
  const outcome = unstored.get(key) ?? (await streamReply(from, model, attempt));
  switch (outcome.type) {
    case 'retry':
      throw new RetryLater(outcome.reason, outcome.afterMs ?? backoff(LONGEST_DELAY_MS));
    case 'fatal':
    case 'too_long':
      return { reason: 'provider_error', detail: outcome.reason };
    case 'reply': {
      const { content, usage, stopReason, contextTokens } = outcome;
      const cut_offs = isWhole(stopReason) ? 0 : (from.reply?.cut_offs ?? 0) + 1;
      const reply = { model, stop_reason: stopReason, context_tokens: contextTokens, usage, cut_offs };
      unstored.set(key, outcome);
      const checkpoint = await advance(attempt.run, from, { position: 'after_model', content, usage, reply });
      unstored.delete(key);
      return checkpoint;
    }
  }
}

async function streamReply(
  from: Checkpoint,
  model: string,
  { run, env, letGo }: Attempt,
): Promise<ModelOutcome> {
  const prefix = await run.runs.prefixes.get(from.prefix);
  const messages = await run.runs.transcript(from.head);
  const deltas = await DeltaStream.open(run, { seq: from.seq + 1, attempt: shortId(6) });
  return requestReply({ env, model, prefix, messages, signal: letGo, onDelta: deltas.add }).finally(
    deltas.close,
  );
}

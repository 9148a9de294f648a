import { shortId } from '../src/base/ids.js';
import { now } from '../src/base/time.js';
import type { Checkpoint, Step, Stop } from '../src/protocol/checkpoint.js';
import { usageSince } from '../src/protocol/usage.js';
import { checkpointOfStep } from '../src/runs/after-tools.js';
import { overBudget } from '../src/runs/budget.js';
import { DeltaStream } from '../src/runs/delta-stream.js';
import { isWhole } from '../src/runs/output.js';
import { advance, stepAt } from '../src/runs/steps.js';
import { askModel, markStored } from './ask-model.js';
import type { At, Attempt } from './attempt.js';
import { canCompact, compact, isNearlyFull } from './compact.js';

/**
 * Asks the model for the reply that follows a checkpoint, unless the store has it, and writes `after_model`.
 * If the transcript leaves no room for a reply, this step compacts it instead.
 */
export async function callModel({ execution, seq }: At, attempt: Attempt): Promise<Step> {
  const { run } = attempt;
  const { options, appData } = await run.execution(execution);
  const stored = await checkpointOfStep(run, seq);
  const from = { ...stored, app_data: appData ?? stored.app_data };
  const next =
    (await run.checkpoints.read(seq + 1)) ??
    (await overBudget(run, from, options)) ??
    (await nextCheckpoint(from, options.model, attempt));
  if ('reason' in next) return { ...(await stepAt(run, from)), stop: next };

  const { head: message, usage, reply } = next;
  if (next.position === 'after_compaction')
    await run.emit({
      type: 'compaction_end',
      seq: next.seq,
      message,
      usage,
      summary: { usage: usageSince(from.usage, usage) },
    });
  if (next.position === 'after_model' && reply) {
    await run.emit({
      type: 'model_end',
      seq: next.seq,
      message,
      usage,
      reply: { stopReason: reply.stop_reason, usage: reply.usage },
    });
  }
  return stepAt(run, next);
}

async function nextCheckpoint(from: Checkpoint, model: string, attempt: Attempt): Promise<Checkpoint | Stop> {
  const { run } = attempt;
  const messages = await run.runs.transcript(from.head);
  const context = { from, messages, model };
  if (isNearlyFull(context)) return compact(context, attempt);

  const key = `reply ${run.id} ${from.head}`;
  const prefix = await run.runs.prefixes.get(from.prefix);
  const asked_at = now();
  const deltas = await DeltaStream.open(run, { seq: from.seq + 1, attempt: shortId(6) });
  const answer = await askModel(key, { model, prefix, messages, onDelta: deltas.add }, attempt).finally(
    deltas.close,
  );
  if (answer.type === 'too_long' && canCompact(context)) return compact(context, attempt);
  if (answer.type !== 'reply') return { reason: 'provider_error', detail: answer.reason };

  const { content, usage, stopReason, stopDetail, contextTokens } = answer;
  const cut_offs = isWhole(stopReason) ? 0 : (from.reply?.cut_offs ?? 0) + 1;
  const reply = {
    model,
    stop_reason: stopReason,
    stop_detail: stopDetail,
    context_tokens: contextTokens,
    usage,
    asked_at,
    cut_offs,
  };
  const checkpoint = await advance(run, from, { position: 'after_model', content, usage, reply });
  markStored(key);
  return checkpoint;
}

import { LRUCache } from 'lru-cache';
import type { ModelOutcome, ModelReply, ReplyOptions } from '../src/model/request.js';
import { backoff, RetryLater, type Attempt } from './attempt.js';

const LONGEST_DELAY_MS = 60_000;

/** Replies that are paid for and not yet in the store. If the disk is full, the retry finds them here. */
const unstored = new LRUCache<string, ModelReply>({ max: 1000 });

export type Answer = Exclude<ModelOutcome, { type: 'retry' }>;

let modelCode: Promise<typeof import('../src/model/request.js')> | undefined;

/** The SDK and Node's `fetch` are slow to load. A worker does it while it waits for its workflow thread. */
export function loadModelCode(): NonNullable<typeof modelCode> {
  return (modelCode ??= import('../src/model/request.js').then(async (code) => {
    await fetch('data:,');
    return code;
  }));
}

/** One model call, for the step that `key` names. An obstacle that will pass is thrown, for Temporal to retry. */
export async function askModel(
  key: string,
  question: Omit<ReplyOptions, 'env' | 'signal'>,
  { env, letGo, limits }: Attempt,
): Promise<Answer> {
  const { requestReply } = await loadModelCode();
  const outcome =
    unstored.get(key) ??
    (await limits.modelCalls(letGo, () => requestReply({ ...question, env, signal: letGo })));
  if (outcome.type === 'retry')
    throw new RetryLater(outcome.reason, outcome.afterMs ?? backoff(LONGEST_DELAY_MS));
  if (outcome.type === 'reply') unstored.set(key, outcome);
  return outcome;
}

/** For every key that begins so. */
export function markStored(prefix: string): void {
  for (const key of Array.from(unstored.keys())) if (key.startsWith(prefix)) unstored.delete(key);
}

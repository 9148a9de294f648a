import { LRUCache } from 'lru-cache';
import { requestReply, type ModelOutcome, type ModelReply, type ReplyOptions } from '../src/model/request.js';
import { backoff, RetryLater, type Attempt } from './attempt.js';

const LONGEST_DELAY_MS = 60_000;

/** Replies that are paid for and not yet in the store. If the disk is full, the retry finds them here. */
const unstored = new LRUCache<string, ModelReply>({ max: 1000 });

export type Answer = Exclude<ModelOutcome, { type: 'retry' }>;

/** One model call, for the step that `key` names. An obstacle that will pass is thrown, for Temporal to retry. */
export async function askModel(
  key: string,
  question: Omit<ReplyOptions, 'env' | 'signal'>,
  { env, letGo }: Attempt,
): Promise<Answer> {
  const outcome = unstored.get(key) ?? (await requestReply({ ...question, env, signal: letGo }));
  if (outcome.type === 'retry')
    throw new RetryLater(outcome.reason, outcome.afterMs ?? backoff(LONGEST_DELAY_MS));
  if (outcome.type === 'reply') unstored.set(key, outcome);
  return outcome;
}

export function markStored(key: string): void {
  unstored.delete(key);
}

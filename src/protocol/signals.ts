import * as z from 'zod';
import { JsonObject } from './json.js';
import { Text } from './run.js';
import { PendingRequest } from './status.js';

// What one cycle can take in. The workflow continues as new only between steps, so these keep its history in bounds.
export const MAX_UNREAD_MESSAGES = 1000;
export const MAX_RELAYED_REQUESTS = 500;

const Id = z.string().min(1).max(200);

const answerFields = {
  id: Id,
  /** Who answers, for the record. Nothing verifies it. */
  by: z.string().max(200).optional(),
  /** Any unique text. The event that reports this signal's fate repeats it. */
  receipt: Id.optional(),
};

// Strict, because a misspelt `args` would otherwise approve the very arguments that it meant to replace.
export const Approval = z.strictObject({
  ...answerFields,
  /** Run the call with these arguments instead. They are validated and gated like the model's own. */
  args: JsonObject.optional(),
  /** Allow this exact call for the rest of the run. */
  remember: z.boolean().optional(),
});
export type Approval = z.infer<typeof Approval>;

export const Rejection = z.strictObject({
  ...answerFields,
  /** What to tell the model. */
  message: z.string().optional(),
});
export type Rejection = z.infer<typeof Rejection>;

/** How a request ended. The first one to reach the store is the only one. */
export const Answer = z.discriminatedUnion('action', [
  z.object({ ...Approval.shape, action: z.literal('approve') }),
  z.object({ ...Rejection.shape, action: z.literal('reject') }),
  z.object({ ...answerFields, action: z.literal('expire') }),
]);
export type Answer = z.infer<typeof Answer>;

export const SentMessage = z.strictObject({
  text: Text,
  /** Of the messages with one id, the agent gets only the first. */
  id: Id.optional(),
});
export type SentMessage = z.infer<typeof SentMessage>;

export const Ask = z.object({
  request: PendingRequest,
  /** Whether the settings name a program that tells people. */
  notify: z.boolean(),
});
export type Ask = z.infer<typeof Ask>;

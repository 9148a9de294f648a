import * as z from 'zod';
import { JsonObject } from './json.js';

const Finding = z.object({
  action: z.enum(['allow', 'ask', 'reject']),
  /** `user` is any settings file, `flag` is --dangerously-allow-all, `limit` a call too costly to judge. */
  source: z.enum(['user', 'builtin', 'default', 'flag', 'limit']),
  /** The place of `rule` in its own list, from 0. */
  matchedRule: z.number().int().nonnegative().nullable(),
  rule: JsonObject.optional(),
  file: z.string().optional(),
  /** One line for a person. */
  reason: z.string(),
});

/** What the gate says about one call, and why. */
export const Decision = Finding.extend({
  /** What the model is told about a rejection. */
  message: z.string().optional(),
  /** A reject rule with no message halts the run. */
  halts: z.boolean(),
  /** For a shell line: each command in it, and each file that it redirects into. */
  parts: z.array(Finding.extend({ text: z.string() })).optional(),
  /** The delegate programs that have run for this call. */
  delegates: z.array(z.string()).optional(),
});
export type Decision = z.infer<typeof Decision>;

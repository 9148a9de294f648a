import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import { explainIssues } from './json.js';

/** For what a caller hands us. `what` completes "Invalid …". */
export function checked<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new HoldfastError('invalid_input', `Invalid ${what}: ${explainIssues(parsed.error)}.`);
}

export const Callback = z.custom((value) => typeof value === 'function', 'expected a function');

import * as z from 'zod';
import { messageOf } from '../base/errors.js';
import { JsonObject } from '../protocol/json.js';
import { regexOf } from './pattern.js';

const CONTEXTS = ['thread', 'subagent'] as const;
export type Context = (typeof CONTEXTS)[number];

const Fields = z.looseObject(
  {
    tool: z
      .string('expected the name of a tool, or a glob')
      .trim()
      .min(1, 'expected the name of a tool')
      .max(1000),
    matches: JsonObject.optional(),
    action: z.enum(['allow', 'ask', 'reject', 'delegate']),
    context: z.enum(CONTEXTS).optional(),
    to: z.string().min(1).optional(),
    message: z.string().optional(),
  },
  'expected a rule, such as { "tool": "Read", "action": "allow" }',
);
const KEYS = Object.keys(Fields.shape);
const COMMON_ARGUMENTS = ['cmd', 'command', 'cwd', 'path'];

export type Rule = z.infer<typeof Fields>;

export const Rule: z.ZodType<Rule> = Fields.superRefine((rule, context) => {
  for (const fault of faultsOf(rule)) context.addIssue({ code: 'custom', ...fault });
});

interface Fault {
  path: string[];
  message: string;
}

function* faultsOf(rule: Rule): Generator<Fault> {
  if ((rule.action === 'delegate') !== (rule.to !== undefined)) {
    yield { path: ['to'], message: 'a delegate rule needs a program in "to", and no other rule takes one' };
  }
  if (rule.action !== 'reject' && rule.message !== undefined) {
    yield { path: ['message'], message: 'only a reject rule takes a message' };
  }
  for (const [key, value] of Object.entries(rule)) {
    const meant = KEYS.includes(key) ? undefined : keyMeantBy(key, value);
    if (meant) yield { path: [key], message: `unknown key; this probably belongs under "${meant}"` };
  }
  yield* faultsOfCondition(rule.matches, ['matches']);
}

function* faultsOfCondition(condition: unknown, path: string[]): Generator<Fault> {
  if (typeof condition === 'string') {
    try {
      regexOf(condition);
    } catch (error) {
      yield { path, message: messageOf(error) };
    }
  } else if (Array.isArray(condition) && condition.length === 0) {
    yield { path, message: 'an empty list matches nothing' };
  } else if (typeof condition === 'object' && condition !== null) {
    for (const [key, child] of Object.entries(condition)) yield* faultsOfCondition(child, [...path, key]);
  }
}

/**
 * Amp ignores unknown keys, and people keep notes in them. But to ignore a misspelt or misplaced condition
 * would widen its rule to every call, so a key that looks like one is refused.
 */
function keyMeantBy(key: string, value: unknown): string | undefined {
  const name = key.trim().toLowerCase();
  const resembled = ['matches', 'context', 'message'].find((known) => isWithinEdits(name, known, 2));
  if (resembled) return resembled;
  if (CONTEXTS.some((context) => context === value)) return 'context';
  const isStructured = typeof value === 'object' && value !== null;
  return isStructured || COMMON_ARGUMENTS.includes(name) ? 'matches' : undefined;
}

function isWithinEdits(a: string, b: string, edits: number): boolean {
  if (a === '' || b === '') return a.length + b.length <= edits;
  const [restOfA, restOfB] = [a.slice(1), b.slice(1)];
  if (a[0] === b[0]) return isWithinEdits(restOfA, restOfB, edits);
  return (
    edits > 0 &&
    (isWithinEdits(restOfA, b, edits - 1) ||
      isWithinEdits(a, restOfB, edits - 1) ||
      isWithinEdits(restOfA, restOfB, edits - 1))
  );
}

import fc from 'fast-check';
import { Rule } from '../../src/permissions/rule.js';

const AWKWARD = [
  ...Array.from('\'"\\ \n\r\t#*$.:=-/a1é\0\u001b\u007f\u202e\u2028\ufeff\ud800😀'),
  '--',
  'true',
  '1e3',
  '\\u0041',
];
const text = fc.string({ unit: fc.constantFrom(...AWKWARD), maxLength: 5 });
const key = fc.oneof(fc.constantFrom('cmd', 'a', '0', '-', '__proto__', 'constructor'), text);

const { object } = fc.letrec<{ value: unknown; object: Record<string, unknown> }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.constantFrom(true, false, null, 0, -1.5, 1e21, 1e-7),
    fc.array(tie('value'), { maxLength: 3 }),
    tie('object'),
  ),
  object: fc.array(fc.tuple(key, tie('value')), { maxLength: 3 }).map((pairs) => Object.fromEntries(pairs)),
}));

const action = fc.oneof(
  fc.record({ action: fc.constantFrom('allow', 'ask', 'reject') }),
  fc.record({ action: fc.constant('reject'), message: text }),
  fc.record({ action: fc.constant('delegate'), to: text }),
);
const rest = fc.record(
  { tool: text, matches: object, context: fc.constantFrom('thread', 'subagent'), note: text },
  { requiredKeys: ['tool'] },
);

/** Any rule that settings accept, made of the values that are hardest to spell. */
export const anyRule = fc
  .tuple(rest, action)
  .map((halves) => Object.assign({}, ...halves))
  .filter((rule) => Rule.safeParse(rule).success)
  .map((rule) => Rule.parse(rule));

/** As entries, so that neither prototypes nor a key named `constructor` sway a comparison. */
export function plain(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(plain);
  return {
    entries: Object.entries(value)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(plain),
  };
}

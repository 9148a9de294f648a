import { visibleLine } from '../base/text.js';
import type { Decision } from '../protocol/decision.js';
import { finishesWithin } from './deadline.js';
import { type GatedCall, ruleMatches } from './match.js';
import type { Context, Rule } from './rule.js';

/** A rule, with where a person can find it. */
export interface PlacedRule {
  rule: Rule;
  index: number;
  file: string;
}

/** For all the rules together, so that many slow regexes hold up a worker no longer than one. */
const TIME_LIMIT_MS = 1000;
const STRICTNESS = { allow: 0, ask: 1, reject: 2 };

/** The first rule that matches decides. Reads nothing but its arguments. */
export function evaluate(call: GatedCall, rules: readonly PlacedRule[]): Decision {
  let current: PlacedRule | undefined;
  let matched: PlacedRule | undefined;
  const finished = finishesWithin(TIME_LIMIT_MS, () => {
    matched = rules.find((placed) => {
      current = placed;
      return ruleMatches(placed.rule, call);
    });
  });
  if (!finished) return byLimit(current);
  return matched ? byRule(matched) : byDefault(call.context);
}

/** The first of the two, unless the second is stricter. */
export function stricter(first: Decision, second: Decision): Decision {
  return STRICTNESS[second.action] > STRICTNESS[first.action] ? second : first;
}

function byRule(placed: PlacedRule): Decision {
  const { action, message } = placed.rule;
  const common = { source: 'user', ...originOf(placed), halts: false } as const;
  const name = nameOf(placed);
  switch (action) {
    case 'allow':
      return { ...common, action, reason: `${name} allows it` };
    case 'ask':
      return { ...common, action, reason: `${name} asks first` };
    case 'delegate':
      return {
        ...common,
        action: 'ask',
        reason: `${name} delegates to a program, which Holdfast does not run`,
      };
    case 'reject':
      return {
        ...common,
        action,
        reason: `${name} rejects it`,
        ...(message ? { message } : { halts: true }),
      };
  }
}

function byDefault(context: Context): Decision {
  const common = { source: 'default', matchedRule: null, halts: false } as const;
  if (context === 'thread') return { ...common, action: 'ask', reason: 'no rule matches' };
  return {
    ...common,
    action: 'reject',
    reason: 'no rule matches, and a subagent needs one',
    message:
      'No permission rule allows a subagent to make this call. Do without it, or say that it is needed.',
  };
}

/** Not an ask: the rules that were never reached may reject the call, and no approval overrides those. */
function byLimit(slow: PlacedRule | undefined): Decision {
  return {
    action: 'reject',
    source: 'limit',
    ...(slow ? originOf(slow) : { matchedRule: null }),
    reason: `${slow ? nameOf(slow) : 'a rule'} took too long to match; simplify its patterns`,
    message: 'The permission rules took too long to check this call. Try shorter or simpler arguments.',
    halts: false,
  };
}

function originOf({ rule, index, file }: PlacedRule): Pick<Decision, 'matchedRule' | 'rule' | 'file'> {
  return { matchedRule: index, rule, file };
}

function nameOf({ index, file }: PlacedRule): string {
  return `rule ${index} in ${visibleLine(file)}`;
}

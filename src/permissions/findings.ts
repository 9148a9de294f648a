import { shorten, visibleLine } from '../base/text.js';
import type { Decision } from '../protocol/decision.js';
import type { BuiltinRule } from './builtin.js';
import type { Context, Rule } from './rule.js';

/** A rule, with where a person can find it. */
export interface PlacedRule {
  rule: Rule;
  index: number;
  file?: string;
}

/** A rule on the list that a call walks. */
export type Candidate = PlacedRule & BuiltinRule & { source: 'user' | 'builtin' };

/** What a delegate said. `detail` completes "which ...", and `message` is for the model. */
export interface Verdict {
  action: Decision['action'];
  detail: string;
  message?: string;
}

const STRICTNESS = { allow: 0, ask: 1, reject: 2 };
const VERBS = { allow: 'allows it', ask: 'asks first', reject: 'rejects it' };

/** The first of the two, unless the second is stricter. Between equals, a user's rule is the better explanation. */
export function stricter<Finding extends Decision>(first: Finding, second: Finding): Finding {
  const rank = ({ action, halts, source }: Decision): number =>
    STRICTNESS[action] * 4 + (halts ? 2 : 0) + (source === 'user' ? 1 : 0);
  return rank(second) > rank(first) ? second : first;
}

export function byRule(candidate: Candidate, consult: (program: string) => Verdict): Decision {
  const { action, message, to = '' } = candidate.rule;
  const said = (what: string): string => `${nameOf(candidate)} ${what} (${inWords(candidate.rule)})`;
  if (action === 'delegate') {
    const { detail, ...verdict } = consult(to);
    const reason = said(`delegates to ${oneLine(to)}, which ${oneLine(detail)}`);
    return { ...verdict, ...originOf(candidate), reason, halts: false };
  }
  const halts = action === 'reject' && !message;
  return { action, ...originOf(candidate), reason: said(VERBS[action]), ...(message && { message }), halts };
}

export function byDefault(context: Context, why = 'no rule matches'): Decision {
  const common = { source: 'default', matchedRule: null, halts: false } as const;
  if (context === 'thread') return { ...common, action: 'ask', reason: why };
  return {
    ...common,
    action: 'reject',
    reason: `${why}, and a subagent needs a rule`,
    message:
      'No permission rule allows a subagent to make this call. Do without it, or say that it is needed.',
  };
}

export function byFlag(): Decision {
  const reason = '--dangerously-allow-all is set';
  return { action: 'allow', source: 'flag', matchedRule: null, reason, halts: false };
}

/** Not an ask: the rules that were never reached may reject the call, and no approval overrides those. */
export function byLimit(excess: string, slow?: Candidate): Decision {
  return {
    action: 'reject',
    ...(slow ? originOf(slow) : { matchedRule: null }),
    source: 'limit',
    reason: `the call ${excess}${slow ? `, at ${nameOf(slow)}; simplify its patterns` : ''}`,
    message: `The call ${excess}. Try shorter or simpler arguments.`,
    halts: false,
  };
}

export function oneLine(text: string): string {
  return visibleLine(shorten(text, 160));
}

function originOf({
  rule,
  index,
  file,
  source,
}: Candidate): Pick<Decision, 'source' | 'matchedRule' | 'rule' | 'file'> {
  return { source, matchedRule: index, rule, ...(file !== undefined && { file }) };
}

function nameOf({ index, file, source }: Candidate): string {
  if (source === 'builtin') return `built-in rule ${index}`;
  return file === undefined ? `rule ${index}` : `rule ${index} in ${visibleLine(file)}`;
}

function inWords({ tool, matches = {} }: Rule): string {
  const conditions = Object.entries(matches).map(([key, condition]) => {
    return `${key} ${[condition]
      .flat()
      .map((value) => JSON.stringify(value))
      .join(' or ')}`;
  });
  const subject = tool === '*' ? 'any tool' : tool;
  return oneLine(conditions.length > 0 ? `${subject} with ${conditions.join(' and ')}` : subject);
}

import picomatch from 'picomatch';
import type { JsonObject } from '../protocol/json.js';
import { patternMatcher } from './pattern.js';
import type { Context, Rule } from './rule.js';

export interface GatedCall {
  tool: string;
  args: JsonObject;
  context: Context;
}

/** How a rule holds a pattern against a string argument. */
type Comparison = (pattern: string, text: string) => boolean;

const TOOL_GLOB = { nocase: true, dot: true, nonegate: true, noextglob: true };
const LINE_BREAK = /[\n\r\u2028\u2029]/;
const SHELL_OPERATOR = /[;&|<>()`\n]/;
const PARENT_SEGMENT = /(^|\/)\.\.(\/|$)/;

/** An allow rule must cover all that will happen. Any other rule bites on any spelling of it. */
export function ruleMatches(rule: Rule, call: GatedCall): boolean {
  if (rule.context !== undefined && rule.context !== call.context) return false;
  if (rule.tool !== '*' && !picomatch.isMatch(call.tool, rule.tool, TOOL_GLOB)) return false;
  return Object.entries(rule.matches ?? {}).every(([key, condition]) => {
    const compare = rule.action !== 'allow' ? bites : hidesMore(call, key) ? coversOutright : covers;
    return satisfies(valueAt(call.args, key), condition, compare);
  });
}

const covers: Comparison = (pattern, text) => patternMatcher(pattern)(text);

const coversOutright: Comparison = (pattern, text) => pattern === '*' || pattern === text;

const bites: Comparison = (pattern, text) => {
  const matches = patternMatcher(pattern);
  return matches(text) || (LINE_BREAK.test(text) && text.split(LINE_BREAK).some(matches));
};

/** Whether a wildcard could swallow a second command (`git *`) or a way out of a folder (`src/*`). */
function hidesMore({ tool, args }: GatedCall, key: string): boolean {
  const value = args[key];
  if (typeof value !== 'string') return false;
  if (tool === 'Bash' && key === 'cmd') return SHELL_OPERATOR.test(value);
  return (key === 'path' || key === 'cwd') && PARENT_SEGMENT.test(value);
}

/** A list offers alternatives. A list within it describes an array, index by index. */
function satisfies(value: unknown, condition: unknown, compare: Comparison): boolean {
  const alternatives: unknown[] = Array.isArray(condition) ? condition : [condition];
  return alternatives.some((wanted) => {
    if (typeof wanted === 'string') return typeof value === 'string' && compare(wanted, value);
    if (!isContainer(wanted)) return wanted === value;
    return (
      isContainer(value) &&
      Object.entries(wanted).every(([key, inner]) => satisfies(valueAt(value, key), inner, compare))
    );
  });
}

function valueAt(root: JsonObject, dottedKey: string): unknown {
  return dottedKey
    .split('.')
    .reduce<unknown>(
      (value, key) => (isContainer(value) && Object.hasOwn(value, key) ? value[key] : undefined),
      root,
    );
}

function isContainer(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null;
}

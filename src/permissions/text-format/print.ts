import { visibleLine } from '../../base/text.js';
import { isJsonObject, type JsonObject } from '../../protocol/json.js';
import type { Rule } from '../rule.js';
import { spellsLiteral } from './values.js';

const PLAIN_KEY = /^[\w-]+$/;
const PLAIN_WORD = /^\w[\w./-]*$/;

/** One line that is safe to show, and that parses back to this very rule. */
export function formatRule(rule: Rule): string {
  const { action, tool, matches, context, to, message, ...notes } = rule;
  const spelt = matches && hasPlainKeys(matches);
  const extra = matches && !spelt ? { matches, ...notes } : notes;
  const options = Object.entries({ context, to, message }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name} ${word(value)}`],
  );
  if (Object.keys(extra).length > 0) options.push(`--with ${json(extra)}`);
  return [action, ...options, word(tool), ...(spelt ? conditions(matches, '--') : [])].join(' ');
}

function conditions(object: JsonObject, prefix: string): string[] {
  return Object.entries(object).flatMap(([key, condition]) => {
    const flag = prefix + key;
    if (isJsonObject(condition) && hasPlainKeys(condition)) return conditions(condition, `${flag}.`);
    const values: unknown[] = Array.isArray(condition) && condition.length > 1 ? condition : [condition];
    return values.map((value) => {
      if (typeof value === 'string') return `${flag} ${word(value)}`;
      if (typeof value === 'object' && value !== null) return `${flag}:json ${json(value)}`;
      return `${flag} ${JSON.stringify(value)}`;
    });
  });
}

function hasPlainKeys(object: JsonObject): boolean {
  const keys = Object.keys(object);
  return keys.length > 0 && keys.every((key) => PLAIN_KEY.test(key));
}

/** `visibleLine` spells characters as JSON does, so the value stays the same. */
function json(value: unknown): string {
  return word(visibleLine(JSON.stringify(value)));
}

/** Only spellings that bash reads the same way, so that a listed rule can be pasted after `add`. */
function word(text: string): string {
  if (PLAIN_WORD.test(text) && !spellsLiteral(text)) return text;
  if (visibleLine(text) === text) {
    if (!text.includes("'") && !text.endsWith('\\')) return `'${text}'`;
    if (!/["\\$`!]/.test(text)) return `"${text}"`;
  }
  return `$'${visibleLine(text.replace(/['\\]/g, '\\$&'))}'`;
}

// Finds rules that can never fire. Where it cannot prove that, it says nothing.
import picomatch from 'picomatch';
import { isContainer, type JsonObject } from '../protocol/json.js';
import { finishesWithin } from '../base/deadline.js';
import { patternMatcher, regexOf } from './pattern.js';
import type { Rule } from './rule.js';

export interface Shadowed {
  index: number;
  /** The earlier rule that takes every call that this one matches. */
  by: number;
}

/** Whether the earlier pattern applies wherever the later one does. */
type Includes = (earlier: string, later: string) => boolean;

/** Every pair of rules is compared, so a list of many thousands is checked only as far as time allows. */
const TIME_LIMIT_MS = 1000;
const SHELL_SYNTAX = /[;&|<>(){}`'"\\#!$=\n\t]| {2}/;

export function findShadowed(rules: readonly Rule[]): Shadowed[] {
  const found: Shadowed[] = [];
  finishesWithin(TIME_LIMIT_MS, () => {
    for (const [index, rule] of rules.entries()) {
      const by = rules.findIndex((earlier, at) => at === index || hides(earlier, rule));
      if (by < index) found.push({ index, by });
    }
  });
  return found;
}

function hides(earlier: Rule, later: Rule): boolean {
  if (earlier.context !== undefined && earlier.context !== later.context) return false;
  if (!includesTool(earlier.tool, later.tool)) return false;
  return includesKeys(earlier.matches ?? {}, later.matches ?? {}, (wide, narrow) => {
    if (wide === '*') return true;
    // The later rule also bites on spellings that the allow rule does not cover, such as `sudo git push`.
    if (earlier.action === 'allow' && later.action !== 'allow') return false;
    // An allow pattern with shell syntax in it is matched part for part, and not as text.
    if (later.action === 'allow' && SHELL_SYNTAX.test(narrow.replace(/^\$\w+\//, ''))) {
      return earlier.action === 'allow' && wide === narrow;
    }
    return includesPattern(wide, narrow);
  });
}

function includesTool(earlier: string, later: string): boolean {
  if (earlier === '*' || earlier === later) return true;
  if (/^[\w-]+$/.test(earlier)) return earlier.toLowerCase() === later.toLowerCase();
  const comparable = /^[\w-]+$/.test(later) || [earlier, later].every((glob) => /^[\w-]+\*$/.test(glob));
  return comparable && picomatch.isMatch(later, earlier, { nocase: true, nonegate: true, noextglob: true });
}

function includesKeys(earlier: JsonObject, later: JsonObject, includes: Includes): boolean {
  return Object.entries(earlier).every(([key, wide]) => {
    if (!Object.hasOwn(later, key)) return false;
    return alternatives(later[key]).every((narrow) =>
      alternatives(wide).some((one) => {
        if (typeof one === 'string') return typeof narrow === 'string' && includes(one, narrow);
        return isContainer(one) && isContainer(narrow) ? includesKeys(one, narrow, includes) : one === narrow;
      }),
    );
  });
}

/** Only a star can match the later glob's stars, so a match on its text is a match on all that it stands for. */
function includesPattern(earlier: string, later: string): boolean {
  if (earlier === later) return true;
  if (later === '*' || regexOf(earlier) || regexOf(later)) return false;
  const variable = /^[~$][^/]*/.exec(later)?.[0];
  const unknownStart = variable !== undefined && !earlier.startsWith(`${variable}/`);
  return patternMatcher(earlier)(unknownStart ? `*${later.slice(variable.length)}` : later);
}

function alternatives(condition: unknown): unknown[] {
  return Array.isArray(condition) ? condition : [condition];
}

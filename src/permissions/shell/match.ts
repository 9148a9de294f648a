import { argumentsMatch, type GatedCall, testOf, withLines } from '../match.js';
import { globMatcher, regexOf } from '../pattern.js';
import type { Rule } from '../rule.js';
import type { Surroundings } from '../surroundings.js';
import { type Line, type Part, parseLine } from './line.js';
import { spellingsOf } from './spellings.js';

type PartTest = (part: Part) => boolean;

const COMPOUND = /[;&|(`\n]/;

/** Whether a rule is about some commands, and not about all. */
export function hasPattern({ matches }: Rule): boolean {
  return matches?.cmd !== undefined && ![matches.cmd].flat().includes('*');
}

/** Holds rules against the parts of one line. What concerns the whole line is worked out once for each rule. */
export class LineMatcher {
  readonly #call: GatedCall;
  readonly #world: Surroundings;
  readonly #line: Line;
  readonly #text: string;
  readonly #lines: string[];
  readonly #tests = new Map<Rule, PartTest>();
  readonly #spellings = new Map<Part, string[]>();

  constructor(call: GatedCall, line: Line & { text: string }, world: Surroundings) {
    this.#call = call;
    this.#world = world;
    this.#line = line;
    this.#text = line.text;
    this.#lines = withLines(line.text);
  }

  matches(rule: Rule, part: Part): boolean {
    const test = this.#tests.get(rule) ?? this.#compile(rule);
    this.#tests.set(rule, test);
    return test(part);
  }

  #compile(rule: Rule): PartTest {
    const { cmd, ...others } = rule.matches ?? {};
    if (!argumentsMatch({ ...rule, matches: others }, this.#call, this.#world)) return () => false;
    if (!hasPattern(rule)) return () => true;
    const patterns = [cmd].flat().filter((pattern) => typeof pattern === 'string');
    return rule.action === 'allow' ? this.#covering(patterns) : this.#biting(patterns);
  }

  #biting(patterns: string[]): PartTest {
    const tests = patterns.map((pattern) => testOf(pattern, this.#world));
    if (tests.some((test) => this.#lines.some(test))) return () => true;
    return (part) => {
      const spellings = this.#spellings.get(part) ?? spellingsOf(part);
      this.#spellings.set(part, spellings);
      return tests.some((test) => spellings.some(test));
    };
  }

  #covering(patterns: string[]): PartTest {
    if (this.#line.error !== undefined) return () => false;
    if (patterns.some((pattern) => this.#coversLine(pattern))) return () => true;
    const tests = patterns.map((pattern) => coverageOf(pattern, testOf(pattern, this.#world)));
    return (part) => tests.some((test) => test(part));
  }

  #coversLine(pattern: string): boolean {
    if (regexOf(pattern)) return false;
    if (pattern === this.#text) return true;
    if (!COMPOUND.test(pattern)) return false;
    const { parts, shape, error } = parseLine(pattern);
    if (error !== undefined || shape !== this.#line.shape || parts.length !== this.#line.parts.length)
      return false;
    return parts.every(({ text }, index) => {
      const part = this.#line.parts[index];
      return part && (part.text === text || coverageOf(text, globMatcher(text))(part));
    });
  }
}

function coverageOf(pattern: string, test: (text: string) => boolean): PartTest {
  return ({ text, bare = text, command, hazard }) => {
    if (hazard || !command || !(test(text) || test(bare))) return false;
    // `ls*` matches the text `ls=1 rm x`, which is no `ls`.
    if (command.prefix[0]?.type !== 'Assignment' || pattern.includes('=')) return true;
    return command.name !== undefined && test(text.slice(command.name.pos - command.pos));
  };
}

import { basename, relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import { isInside } from '../base/paths.js';
import { isContainer, type JsonObject } from '../protocol/json.js';
import { globMatcher, patternMatcher } from './pattern.js';
import type { Context, Rule } from './rule.js';
import type { Surroundings } from './surroundings.js';

export interface GatedCall {
  tool: string;
  args: JsonObject;
  context: Context;
}

type Test = (text: string) => boolean;

/** How a rule holds a pattern against a string argument. */
type Comparison = (pattern: string, text: string) => boolean;

const TOOL_GLOB = { nocase: true, dot: true, nonegate: true, noextglob: true };
const LINE_BREAK = /[\n\r\u2028\u2029]/;
const LEADING_FOLDER = /^(?:~|\$HOME|\$\{HOME\}|(\$PWD|\$\{PWD\}))(?=$|[/*])/;
const SEARCH_TOOLS = ['Grep', 'glob'];
const FILE_TOOLS = ['Read', 'edit_file', 'create_file', ...SEARCH_TOOLS];

const toolTests = new WeakMap<Rule, Test>();

export function isForTool(rule: Rule, { tool, context }: GatedCall): boolean {
  if (rule.context !== undefined && rule.context !== context) return false;
  if (rule.tool === '*' || rule.tool === tool) return true;
  const test = toolTests.get(rule) ?? picomatch(rule.tool, TOOL_GLOB);
  toolTests.set(rule, test);
  return test(tool);
}

/** An allow rule must cover all that will happen. Any other rule bites on any spelling of it. */
export function argumentsMatch(
  { action, matches = {} }: Rule,
  call: GatedCall,
  world: Surroundings,
): boolean {
  const args = SEARCH_TOOLS.includes(call.tool) ? { path: world.workspace, ...call.args } : call.args;
  return Object.entries(matches).every(([key, condition]) => {
    const isPath = key === 'path' ? FILE_TOOLS.includes(call.tool) : key === 'cwd' && call.tool === 'Bash';
    return satisfies(valueAt(args, key), condition, (written, text) => {
      if (written === '*') return true;
      const pattern = isPath ? written.replace(/^\.\//, () => '$PWD/') : written;
      const test = testOf(pattern, world);
      if (action !== 'allow') return (isPath ? allNames(text, world) : [text]).flatMap(withLines).some(test);
      if (!isPath) return test(text);
      // `~/*` does not mean a folder of the workspace that is called `~`.
      return realNames(text, world)
        .slice(0, LEADING_FOLDER.test(pattern) ? 1 : 2)
        .some(test);
    });
  });
}

/** A leading `~`, `$HOME` or `$PWD` stands for itself, for its folder, and for where that folder's links lead. */
export function testOf(pattern: string, world: Surroundings): Test {
  const asWritten = patternMatcher(pattern);
  const leading = LEADING_FOLDER.exec(pattern);
  if (!leading) return asWritten;
  const folder = leading[1] ? world.workspace : world.home;
  const rest = pattern.slice(leading[0].length);
  const starts = [folder, world.resolve(folder) ?? folder].map((start) =>
    rest ? start.replace(/\/$/, '') : start,
  );
  const restMatches = globMatcher(rest);
  return (text) =>
    asWritten(text) ||
    starts.some((start) => text.startsWith(start) && restMatches(text.slice(start.length)));
}

export function withLines(text: string): string[] {
  return LINE_BREAK.test(text) ? [text, ...text.split(LINE_BREAK)] : [text];
}

/** A path as the file tools take it, with links and `..` still in it. */
export function absolutePath(
  typed: string,
  { workspace, home }: Pick<Surroundings, 'workspace' | 'home'>,
): string {
  if (typed === '~' || typed.startsWith('~/')) return home + typed.slice(1);
  return typed.startsWith('/') ? typed : `${workspace}/${typed}`;
}

/** The file that would be touched: absolute, and from the workspace if it lies in there. */
function realNames(typed: string, world: Surroundings): string[] {
  const real = world.resolve(absolutePath(typed, world));
  return real === undefined ? [] : namesFrom(world.resolve(world.workspace) ?? world.workspace, real);
}

function allNames(typed: string, world: Surroundings): string[] {
  const byLetter = namesFrom(world.workspace, resolve(absolutePath(typed, world)));
  // The workspace is no dotfile, so `.*` is not to bite on it.
  const names = [...realNames(typed, world), ...byLetter].filter((name) => name !== '.');
  return [typed, ...names, ...names.map((name) => basename(name))];
}

function namesFrom(workspace: string, path: string): string[] {
  return isInside(workspace, path) ? [path, relative(workspace, path) || '.'] : [path];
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

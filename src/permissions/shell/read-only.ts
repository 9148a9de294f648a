import { dirname } from 'node:path';
import type { CommandArgument, Redirection } from 'unbash';
import { isInside } from '../../base/paths.js';
import { globMatcher } from '../pattern.js';
import type { Surroundings } from '../surroundings.js';
import { type Folders, pathsFrom } from './folders.js';
import type { Part } from './line.js';
import { READ_ONLY, type Usage } from './programs.js';
import { fixedValue, pathValue, wildcardValue } from './words.js';

/** For one line. Past this many paths the built-in rules stop looking, and do not allow it. */
const MAX_LOOKUPS = 2000;

/** Tells which commands of one line only read, and only what may be read. */
export class ReadOnlyCheck {
  readonly #world: Surroundings;
  readonly #home: string | undefined;
  readonly #seen = new Map<string, boolean>();
  #listings = 0;

  constructor(world: Surroundings, home: string | undefined) {
    this.#world = world;
    this.#home = home;
  }

  passes({ command, folders, destination }: Part): boolean {
    if (!command?.name || command.prefix.length > 0 || !folders || !this.mayRead(folders)) return false;
    if (command.redirects.some(feedsExpansion)) return false;
    const isGit = fixedValue(command.name) === 'git';
    const name = [command.name, ...command.args.slice(0, isGit ? 1 : 0)].map(fixedValue).join(' ');
    const usage = Object.hasOwn(READ_ONLY, name) ? READ_ONLY[name] : undefined;
    if (!usage) return false;
    if (name === 'cd') return this.mayRead(destination);
    if (isGit && folders.some((folder) => this.#inBareRepository(folder))) return false;
    return folders.every((folder) => this.#usesWell(usage, command.args.slice(isGit ? 1 : 0), folder));
  }

  mayRead(paths: Folders): boolean {
    const { workspace, readable, resolve } = this.#world;
    return !!paths?.every((path) => {
      if (!this.#seen.has(path) && this.#seen.size < MAX_LOOKUPS) {
        const real = resolve(path);
        const holds = (root: string): boolean => !!real && isInside(resolve(root) ?? root, real);
        this.#seen.set(path, [workspace, ...readable].some(holds));
      }
      return this.#seen.get(path);
    });
  }

  #usesWell(usage: Usage, args: CommandArgument[], folder: string): boolean {
    const options: string[] = [];
    const operands: string[] = [];
    for (const word of args) {
      const value = pathValue(word, this.#home) ?? optionWithWildcards(word);
      if (value === undefined) {
        const names = this.#expand(word, folder);
        // A file's name would be taken for an option, or for sed's script.
        if (!names || names.some((name) => name.startsWith('-'))) return false;
        if (usage.operands === 'lines, then paths' && operands.length === 0) return false;
        operands.push(...names);
      } else if (!/^-./s.test(value)) operands.push(value);
      else if (options.at(-1) === '--' && usage.operands !== 'text') return false;
      else options.push(value);
    }
    if (usage.operands === 'text') return true;
    if (!options.every((option) => takes(usage, option))) return false;

    const paths = pathsAmong(operands, options, usage)?.flatMap((path) => pathsFrom([folder], path) ?? []);
    if (!paths || !this.mayRead(paths)) return false;
    // Given folders, diff follows the links in them.
    return usage.operands !== 'files' || paths.every((path) => this.#world.list(path).length === 0);
  }

  /** At least the names that a word's wildcards stand for, if all of them may be read. */
  #expand(word: CommandArgument, folder: string): string[] | undefined {
    const pattern = wildcardValue(word);
    if (pattern === undefined || word.type !== 'Word') return undefined;
    const absolute = (path: string): string[] => pathsFrom([folder], path) ?? [];
    let found = [''];
    for (const [index, segment] of pattern.split('/').entries()) {
      if (index > 0) found = found.map((path) => `${path}/`);
      if (!segment.includes('*')) {
        found = found.map((path) => path + segment);
        continue;
      }
      const matches = globMatcher(segment);
      const showsHidden = segment.startsWith('.');
      this.#listings += found.length;
      if (this.#listings > MAX_LOOKUPS || !this.mayRead(found.flatMap(absolute))) return undefined;
      found = found.flatMap((path) =>
        // Before version 5.2, bash lets `.*` match `..`.
        ['..', ...absolute(path).flatMap(this.#world.list)]
          .filter((name) => (showsHidden || !name.startsWith('.')) && matches(name))
          .map((name) => path + name),
      );
    }
    // With no match, the word stands for itself.
    const names = [...found, word.value];
    return this.mayRead(names.flatMap(absolute)) ? names : undefined;
  }

  /** Git obeys the `config` beside any `HEAD`, and a config can name programs to run. */
  #inBareRepository(folder: string): boolean {
    const { resolve, list } = this.#world;
    for (let path = resolve(folder) ?? '/'; path !== '/' && this.mayRead([path]); path = dirname(path)) {
      if (list(path).some((name) => name.toUpperCase() === 'HEAD')) return true;
    }
    return false;
  }
}

/** Whatever `--include=*.ts` expands to, it is the same option. */
function optionWithWildcards(word: CommandArgument): string | undefined {
  return /^--[a-z-]+=[^/]*$/.exec(wildcardValue(word) ?? '')?.[0];
}

function takes({ short = '', long = '' }: Usage, option: string): boolean {
  if (option === '--' || long.split(/\s+/).includes(option.replace(/=.*/s, ''))) return true;
  const letters = /^-([a-zA-Z]*)(\d[\d,]*|[ ,:;|+]\d*)?$/.exec(option)?.[1];
  return letters !== undefined && letters.split('').every((letter) => short.includes(letter));
}

/** The operands that may name files. Undefined if the operands make the program do more than read. */
function pathsAmong(operands: string[], options: string[], usage: Usage): string[] | undefined {
  switch (usage.operands) {
    case 'none':
      return operands.length === 0 ? [] : undefined;
    case 'one path':
      return operands.length <= 1 ? operands : undefined;
    case 'lines, then paths':
      return /^\d+(,(\d+|\$))?p$/.test(operands[0] ?? '') ? operands.slice(1) : undefined;
    case 'pattern, then paths':
      return operands.slice(options.some((option) => /^-\w*e|^--files$/.test(option)) ? 0 : 1);
    default:
      return operands;
  }
}

/** A variable may hold a secret, which is no part of the workspace. */
function feedsExpansion(redirection: Redirection): boolean {
  if (redirection.type === 'HereDoc') return !!redirection.body.parts?.some(({ type }) => type !== 'Literal');
  return redirection.type === 'HereString' && !(redirection.target && fixedValue(redirection.target));
}

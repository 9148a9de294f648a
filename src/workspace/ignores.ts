// Git's ignore rules, read without git, so that they hold with no repository and no program of one is ever run.
import { constants, existsSync, lstatSync, readFileSync, closeSync, openSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeText } from '../base/encoding.js';
import { userHome, type Environment } from '../base/home.js';

export const IGNORE_FILE = '.gitignore';
const MAX_BYTES = 1024 * 1024;

/** One file's rules, and those of the files around it. The same files give the same object, scan after scan. */
export class Ignores {
  readonly #outer: Ignores | undefined;
  readonly #folder: string;
  readonly #text: string;
  readonly #rules: Ignore;

  private constructor(outer: Ignores | undefined, folder: string, text: string) {
    this.#outer = outer;
    this.#folder = folder;
    this.#text = text;
    this.#rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(text);
  }

  /** `outer` with the rules of one more file, whose patterns start at `folder`. */
  static within(
    outer: Ignores | undefined,
    { file, folder, before }: { file: string; folder: string; before?: Ignores },
  ): Ignores | undefined {
    const text = readRules(file);
    if (text === '') return outer;
    for (let known = before; known; known = known.#outer) {
      if (known.#outer === outer && known.#folder === folder && known.#text === text) return known;
    }
    return new Ignores(outer, folder, text);
  }

  /** What applies to a workspace from outside it: the user's file, the repository's, and those of its parents. */
  static around(workspace: string, env: Environment, before?: Ignores): Ignores | undefined {
    const parents = parentsInRepository(workspace);
    const top = parents[0] ?? workspace;
    const sources = [
      { file: join(env.XDG_CONFIG_HOME || join(userHome(env), '.config'), 'git/ignore'), folder: top },
      { file: join(top, '.git/info/exclude'), folder: top },
      ...parents.map((folder) => ({ file: join(folder, IGNORE_FILE), folder })),
    ];
    const all = sources.reduce<Ignores | undefined>(
      (outer, source) => Ignores.within(outer, { ...source, before }),
      undefined,
    );
    // A workspace that its repository ignores as a whole is not part of it.
    return top !== workspace && all?.excludes(workspace, true) ? undefined : all;
  }

  excludes(path: string, isFolder: boolean): boolean {
    const { ignored, unignored } = this.#rules.test(relative(this.#folder, path) + (isFolder ? '/' : ''));
    return ignored || (!unignored && (this.#outer?.excludes(path, isFolder) ?? false));
  }
}

/** Outermost first. None if the workspace is a repository's root, or in no repository. */
function parentsInRepository(workspace: string): string[] {
  const parents: string[] = [];
  for (let folder = workspace; !existsSync(join(folder, '.git')); parents.unshift(folder)) {
    if (folder === '/') return [];
    folder = dirname(folder);
  }
  return parents;
}

function readRules(file: string): string {
  try {
    const stats = lstatSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size > MAX_BYTES) return '';
    const handle = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const bytes = readFileSync(handle);
      return decodeText(bytes)?.text ?? bytes.toString();
    } finally {
      closeSync(handle);
    }
  } catch {
    return '';
  }
}

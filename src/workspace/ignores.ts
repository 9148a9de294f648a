// Git's ignore rules, read without git, so that they hold with no repository and no program of one is ever run.
import { join, relative } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { configHome, type Environment } from '../base/home.js';
import { readSetting, repositoryOf, type Repository } from './repository.js';

export const IGNORE_FILE = '.gitignore';
/** A name that only a wildcard matches. */
const ANY_NAME = '\u{FFFD}';
const OPTIONS = { ignorecase: false, allowRelativePaths: true };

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
    this.#rules = ignore(OPTIONS).add(text);
  }

  /** `outer` with the rules of one more file, whose patterns start at `folder`. */
  static within(
    outer: Ignores | undefined,
    { file, folder, before }: { file: string; folder: string; before?: Ignores },
  ): Ignores | undefined {
    // Git follows a link to the user's file or the repository's, but not one in the work tree.
    const text = readSetting(file, { follow: !file.endsWith(IGNORE_FILE) });
    if (text === '') return outer;
    for (let known = before; known; known = known.#outer) {
      if (known.#outer === outer && known.#folder === folder && known.#text === text) return known;
    }
    return new Ignores(outer, folder, text);
  }

  /** What applies to a workspace from outside it: the user's file, the repository's, and those of its parents. */
  static around(
    workspace: string,
    { env, repository, before }: { env: Environment; repository?: Repository; before?: Ignores },
  ): Ignores | undefined {
    const users = join(configHome(env), 'git/ignore');
    const alone = (): Ignores | undefined =>
      Ignores.within(undefined, { file: users, folder: workspace, before });
    if (!repository) return alone();

    const { root, common } = repository;
    let all = Ignores.within(undefined, { file: users, folder: root, before });
    all = Ignores.within(all, { file: join(common, 'info/exclude'), folder: root, before });
    let folder = root;
    for (const name of relative(root, workspace).split('/').filter(Boolean)) {
      all = Ignores.within(all, { file: join(folder, IGNORE_FILE), folder, before });
      // A workspace that its repository ignores as a whole is not part of it.
      if (all?.judge(folder)(name, true)) return alone();
      folder = join(folder, name);
    }
    return all;
  }

  /** Says which names directly in `folder` are ignored. It remembers each answer, so keep it for one listing. */
  judge(folder: string): (name: string, isFolder: boolean) => boolean {
    const way = relative(this.#folder, folder).split('/').filter(Boolean);
    // The library also ignores what is below a folder that these rules name, although another file may have let it in.
    const parents = way.map((_, depth) => `!/${'*/'.repeat(depth + 1)}`);
    const rules = ignore(OPTIONS).add(this.#rules).add(parents);
    const prefix = way.map((name) => `${name}/`).join('');
    const outer = this.#outer?.judge(folder);
    return (name, isFolder) => {
      const { ignored, unignored } = rules.test(prefix + name + (isFolder ? '/' : ''));
      return ignored || (!unignored && (outer?.(name, isFolder) ?? false));
    };
  }
}

/** Whose rules hide a folder below the workspace, or all that is in it: those of a folder above, or its own. */
export function whoIgnores(
  path: string,
  { workspace, env }: { workspace: string; env: Environment },
): 'parent' | 'itself' | undefined {
  const add = (outer: Ignores | undefined, folder: string): Ignores | undefined =>
    Ignores.within(outer, { file: join(folder, IGNORE_FILE), folder });
  const hidesAll = (rules: Ignores | undefined): boolean =>
    [true, false].every((isFolder) => rules?.judge(path)(ANY_NAME, isFolder));
  if (hidesAll(add(undefined, path))) return 'itself';

  let rules = Ignores.around(workspace, { env, repository: repositoryOf(workspace) });
  let folder = workspace;
  for (const name of relative(workspace, path).split('/')) {
    rules = add(rules, folder);
    if (rules?.judge(folder)(name, true)) return 'parent';
    folder = join(folder, name);
  }
  return hidesAll(rules) ? 'parent' : undefined;
}

// What a scan needs of git's own files. They are read without git, so no program that a repository names is ever run.
import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { decodeText } from '../base/encoding.js';
import { Pace } from './pace.js';
import { readRegular } from './read.js';

const MAX_SETTING_BYTES = 2 ** 20;
const MAX_INDEX_BYTES = 2 ** 25;

export interface Repository {
  root: string;
  /** Where its index is. */
  own: string;
  /** Where `info` and `config` are, which worktrees share. */
  common: string;
}

/** The nearest one at or above `folder`. In a worktree or a submodule, `.git` is a file that points elsewhere. */
export function repositoryOf(folder: string): Repository | undefined {
  const dotGit = join(folder, '.git');
  if (!existsSync(dotGit)) return folder === '/' ? undefined : repositoryOf(dirname(folder));
  const pointer = /^gitdir: (.+)/.exec(readSetting(dotGit))?.[1];
  if (pointer === undefined) return { root: folder, own: dotGit, common: dotGit };
  const own = resolve(folder, pointer);
  return { root: folder, own, common: resolve(own, readSetting(join(own, 'commondir')).trim()) };
}

/** Empty if there is no such file to read. */
export function readSetting(path: string, { follow }: { follow: boolean } = { follow: true }): string {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return '';
    const bytes = readRegular(path, { maxBytes: MAX_SETTING_BYTES, follow });
    return decodeText(bytes)?.text ?? bytes.toString();
  } catch {
    return '';
  }
}

/** The paths in one version of an index, and the folders that lead to them. It is read when first asked. */
export class Tracked {
  readonly #repository: Repository | undefined;
  readonly #stamp: string;
  #paths: Promise<Set<string>> | undefined;

  private constructor(repository: Repository | undefined, stamp: string) {
    this.#repository = repository;
    this.#stamp = stamp;
  }

  /** `before` itself, while the index is the same. */
  static in(repository: Repository | undefined, before?: Tracked): Tracked {
    const stamp = repository ? stampOf(join(repository.own, 'index')) : '';
    return before && before.#stamp === stamp ? before : new Tracked(repository, stamp);
  }

  /** An index that is missing, damaged or too large tracks nothing. */
  paths(): Promise<Set<string>> {
    return (this.#paths ??= this.#read().catch(() => new Set()));
  }

  async #read(): Promise<Set<string>> {
    const paths = new Set<string>();
    if (!this.#repository) return paths;
    const { root, own, common } = this.#repository;
    const index = readRegular(join(own, 'index'), { maxBytes: MAX_INDEX_BYTES, follow: true });
    const hashBytes = /^\s*objectformat\s*=\s*sha256/im.test(readSetting(join(common, 'config'))) ? 32 : 20;
    const pace = new Pace();
    for (const name of namesIn(index, hashBytes)) {
      for (let path = join(root, name); path.length > root.length && !paths.has(path); path = dirname(path))
        paths.add(path);
      if (pace.due) await pace.rest();
    }
    return paths;
  }
}

function stampOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${path} ${stats.ino} ${stats.ctimeMs} ${stats.size}` : '';
  } catch {
    return '';
  }
}

/** See gitformat-index(5). An entry is 40 bytes of stat data, a hash, one or two words of flags, and a name. */
function* namesIn(index: Buffer, hashBytes: number): Generator<string> {
  const version = index.readUInt32BE(4);
  if (index.toString('latin1', 0, 4) !== 'DIRC' || version < 2 || version > 4) return;
  let name: Buffer = Buffer.alloc(0);
  for (let left = index.readUInt32BE(8), start = 12; left > 0; left--) {
    const flags = start + 40 + hashBytes;
    let at = flags + (index.readUInt16BE(flags) & 0x4000 ? 4 : 2);
    // Version 4 gives how many bytes to cut from the name before, then what follows them, and has no padding.
    let cut = -1;
    for (let more = version === 4; more; more = index.readUInt8(at++) > 127)
      cut = (cut + 1) * 128 + (index.readUInt8(at) & 127);
    const end = index.indexOf(0, at);
    const rest = index.subarray(at, end);
    name = version === 4 ? Buffer.concat([name.subarray(0, name.length - cut), rest]) : rest;
    if (end < 0 || name.length > 4096) throw new Error('The index is damaged.');
    start = version === 4 ? end + 1 : start + ((end - start + 8) & ~7);
    yield name.toString();
  }
}

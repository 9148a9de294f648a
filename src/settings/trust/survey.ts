import { createHash } from 'node:crypto';
import { type BigIntStats, createReadStream, lstatSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { HoldfastError } from '../../base/errors.js';
import { unless } from '../../base/files.js';
import { sha256 } from '../../base/hash.js';
import { plural } from '../../base/text.js';

const MAX_ENTRIES = 5000;
const MAX_MEBIBYTES = 256;
/** File systems stamp times coarsely, so a file this fresh could change again and keep its stamp. */
const SETTLED_MS = 2000;
const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP'];

/** One rule, setting or file, as a person is shown it. Neither text is safe to print as it is. */
export interface Item {
  name: string;
  detail: string;
  digest: string;
}

const hashes = new LRUCache<string, string>({ max: 4 * MAX_ENTRIES });

/** One look at a workspace's files, within one budget. Names are relative to its root, and links are followed. */
export class Survey {
  readonly #root: string;
  readonly #entered = new Set<string>();
  #entries = 0;
  #bytes = 0;

  constructor(root: string) {
    this.#root = root;
  }

  /** Nothing, if there is no such folder. */
  children(folder: string): string[] {
    const names = unless(ABSENT, () => readdirSync(`${this.#root}/${folder}`)) ?? [];
    if ((this.#entries += names.length) > MAX_ENTRIES) throw tooMuch(plural(MAX_ENTRIES, 'file'), folder);
    return names.sort().map((name) => `${folder}/${name}`);
  }

  /** Every file at or below these names. Those that do not exist are left out. */
  async items(names: string[]): Promise<Item[]> {
    const items: Item[] = [];
    for (const name of names) {
      if (unless(ABSENT, () => lstatSync(`${this.#root}/${name}`))) items.push(...(await this.#visit(name)));
    }
    return items;
  }

  async #visit(name: string): Promise<Item[]> {
    const path = `${this.#root}/${name}`;
    const stats = unless(ABSENT, () => statSync(path, { bigint: true }));
    // `lstat` throws for a name that is listed and cannot be reached, which must not pass unseen.
    if (!stats) return [item(name, lstatSync(path).isSymbolicLink() ? 'a link to nothing' : 'gone')];

    const real = realpathSync.native(path);
    const link = real === join(this.#root, name) ? '' : `, at ${real}`;
    if (stats.isFile()) return [await this.#file(name, stats, link)];
    if (!stats.isDirectory()) return [item(name, `not a regular file${link}`)];
    if (this.#entered.has(real)) return [item(name, `a folder listed above${link}`)];

    this.#entered.add(real);
    const items: Item[] = [];
    for (const child of this.children(name)) items.push(...(await this.#visit(child)));
    return items;
  }

  async #file(name: string, stats: BigIntStats, link: string): Promise<Item> {
    const size = Number(stats.size);
    if ((this.#bytes += size) > MAX_MEBIBYTES * 2 ** 20) throw tooMuch(`${MAX_MEBIBYTES} MiB`, name);
    const hash = await hashOf(`${this.#root}/${name}`, stats);
    const executable = stats.mode & 0o111n ? 'executable, ' : '';
    return item(name, `${executable}${plural(size, 'byte')}, SHA-256 ${hash.slice(0, 12)}${link}`, hash);
  }
}

function item(name: string, detail: string, hash = ''): Item {
  return { name, detail, digest: sha256(hash + detail) };
}

/** A program can set a file's mtime back, and cannot do so with its ctime. */
async function hashOf(
  path: string,
  { dev, ino, size, mtimeNs, ctimeNs, ctimeMs }: BigIntStats,
): Promise<string> {
  const stamp = [dev, ino, size, mtimeNs, ctimeNs].join();
  const known = hashes.get(stamp);
  if (known) return known;

  const settled = Date.now() - Number(ctimeMs) > SETTLED_MS;
  const hash = createHash('sha256');
  // No further than its size: some files of the kernel's claim to be empty and never end.
  const chunks: AsyncIterable<Buffer> | Buffer[] =
    size > 0 ? createReadStream(path, { end: Number(size) - 1 }) : [];
  for await (const chunk of chunks) hash.update(chunk);
  const digest = hash.digest('hex');
  if (settled) hashes.set(stamp, digest);
  return digest;
}

function tooMuch(limit: string, name: string): HoldfastError {
  return new HoldfastError(
    'untrustable',
    `What needs trust comes to more than ${limit} (reached at ${name}). Move what the tools do not need, or move the tools to a folder that AMP_TOOLBOX names.`,
  );
}

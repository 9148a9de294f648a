import { closeSync, constants, fstatSync, openSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { relative } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { hashOf, sha256 } from '../base/hash.js';
import { holdfastHome, type Environment } from '../base/home.js';
import { resolvePath } from '../base/paths.js';
import { plural } from '../base/text.js';
import type { Scan } from '../runs/schema.js';
import type { Store } from '../store/store.js';
import { Ignores } from './ignores.js';
import { MAX_FILE_MIB, newNode, Survey, TooLarge, type Node } from './survey.js';
import type { Entry, Leaf, Tree } from './tree.js';

const SKIPS_LISTED = 20;
const BATCH = { files: 512, bytes: 2 ** 23 };

/** A folder with more entries than this is split, into parts of about half as many. */
const PART_ENTRIES = 128;

/** Records one workspace, again and again. It reads and stores only what may have changed, and never writes there. */
export class Scanner {
  readonly #store: Store;
  readonly #workspace: string;
  readonly #env: Environment;
  #root: Node | undefined;
  #around: Ignores | undefined;

  constructor(store: Store, { workspace, env }: { workspace: string; env: Environment }) {
    this.#store = store;
    this.#workspace = workspace;
    this.#env = env;
  }

  /** One at a time. It throws only if the store fails, and the tree that it returns is durable. */
  async scan(): Promise<Scan> {
    const survey = new Survey(resolvePath(holdfastHome(this.#env), { cwd: '/', home: '/' }));
    let root: Node;
    try {
      const path = realpathSync.native(this.#workspace);
      root = this.#root = this.#root?.path === path ? this.#root : newNode('.', path);
      this.#around = Ignores.around(path, this.#env, this.#around);
      await survey.enter(root, this.#around);
    } catch (error) {
      this.#root = undefined;
      const reason = error instanceof TooLarge ? error.message : 'it cannot be read';
      return { tree: null, skipped: [{ path: 'the workspace', reason }] };
    }

    // What is remembered must be in the store, so a failure forgets it all.
    this.#root = undefined;
    const writer = new Writer(this.#store, survey);
    const tree = await writer.folder(root);
    await writer.flush();
    this.#root = root;

    const listed = survey.skipped
      .slice(0, SKIPS_LISTED)
      .map((skip) => ({ ...skip, path: relative(root.path, skip.path) }));
    const rest = survey.skipped.length - listed.length;
    return {
      tree,
      skipped: rest > 0 ? [...listed, { path: plural(rest, 'more file'), reason: 'likewise' }] : listed,
    };
  }
}

/** The second half of a scan: it reads what the survey doubts, and stores what is new. */
class Writer {
  readonly #store: Store;
  readonly #survey: Survey;
  #blobs: Uint8Array[] = [];
  #trees: Tree[] = [];
  #batch = { files: 0, bytes: 0 };

  constructor(store: Store, survey: Survey) {
    this.#store = store;
    this.#survey = survey;
  }

  async folder(node: Node): Promise<string> {
    const before = node.entry?.type === 'folder' ? node.entry.tree : undefined;
    if (before && node.current) return before;

    const entries: Entry[] = [];
    for (const child of node.children ?? []) {
      if (child.kind === 'folder') await this.folder(child);
      else if (child.kind === 'leaf' && !child.current) await this.#leaf(child);
      child.current = true;
      if (child.entry) entries.push(child.entry);
    }
    const value = entries.length > PART_ENTRIES ? this.#parts(node, entries) : entries;
    const tree = hashOf(value);
    if (tree !== before) this.#trees.push(value);
    node.entry = { type: 'folder', name: node.name, mode: node.mode & 0o777, tree };
    node.current = true;
    return tree;
  }

  async flush(): Promise<void> {
    const [blobs, trees] = [this.#blobs.splice(0), this.#trees.splice(0)];
    this.#batch = { files: 0, bytes: 0 };
    await Promise.all([
      blobs.length > 0 && this.#store.putBlobs(blobs),
      trees.length > 0 && this.#store.putAll(trees),
    ]);
  }

  async #leaf(node: Node): Promise<void> {
    try {
      node.entry = this.#read(node);
    } catch (error) {
      this.#survey.skip(node, error);
    }
    if (++this.#batch.files < BATCH.files && (this.#batch.bytes += node.size) < BATCH.bytes) return;
    await Promise.all([this.flush(), setImmediate()]);
  }

  #read({ name, path, mode, entry }: Node): Leaf {
    if ((mode & constants.S_IFMT) === constants.S_IFLNK)
      return { type: 'link', name, target: readlinkSync(path) };
    const bytes = readRegular(path);
    const blob = sha256(bytes);
    if (entry?.type !== 'file' || entry.blob !== blob) this.#blobs.push(bytes);
    return { type: 'file', name, mode: mode & 0o777, size: bytes.length, blob };
  }

  /** Names alone say where a part ends, so a new or changed entry leaves every other part as it was. */
  #parts(node: Node, entries: Entry[]): Tree {
    const parts: Entry[][] = [[]];
    for (const entry of entries) {
      parts.at(-1)?.push(entry);
      if (endsPart(entry.name)) parts.push([]);
    }
    const hashes = parts.map((part) => {
      const hash = hashOf(part);
      if (!node.parts?.has(hash)) this.#trees.push(part);
      return hash;
    });
    node.parts = new Set(hashes);
    return hashes.map((tree) => ({ type: 'part', tree }));
  }
}

function endsPart(name: string): boolean {
  let hash = 0x811c9dc5;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
  return (hash >>> 8) % (PART_ENTRIES / 2) === 0;
}

/** Something else may have taken the file's place since the survey. */
function readRegular(path: string): Buffer {
  const file = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(file);
    if (stats.isFile() && stats.size <= MAX_FILE_MIB * 2 ** 20) return readFileSync(file);
    throw new Error('It changed during the scan.');
  } finally {
    closeSync(file);
  }
}

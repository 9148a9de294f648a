import { isUtf8 } from 'node:buffer';
import { constants, readlinkSync, realpathSync } from 'node:fs';
import { relative } from 'node:path';
import { hasCode } from '../base/errors.js';
import { hashOf, sha256 } from '../base/hash.js';
import { holdfastHome, type Environment } from '../base/home.js';
import { resolvePath } from '../base/paths.js';
import { plural } from '../base/text.js';
import type { Scan } from '../runs/schema.js';
import type { Store } from '../store/store.js';
import { Ignores } from './ignores.js';
import { Pace } from './pace.js';
import { readRegular } from './read.js';
import { repositoryOf, Tracked } from './repository.js';
import { MAX_FILE_MIB, newNode, Survey, TooLarge, TooMany, type Node } from './survey.js';
import type { Entry, Leaf, Tree } from './tree.js';

export { MAX_DEPTH, MAX_ENTRIES, MAX_FILE_MIB, MAX_TREE_MIB } from './survey.js';

const BATCH = { files: 512, trees: 64, bytes: 2 ** 23 };

/** A folder with more entries than this is split, into parts of about half as many. */
const PART_ENTRIES = 128;

/** Records one workspace, again and again. It reads and stores only what may have changed, and never writes there. */
export class Scanner {
  readonly #store: Store;
  readonly #workspace: string;
  readonly #env: Environment;
  /** What a sandbox hides must not reach a fork by way of the store. */
  readonly #hidden: string[];
  #root: Node | undefined;
  #around: Ignores | undefined;
  #tracked: Tracked | undefined;
  #hadTooMany = false;

  constructor(
    store: Store,
    { workspace, env, hidden = [] }: { workspace: string; env: Environment; hidden?: string[] },
  ) {
    this.#hidden = hidden;
    this.#store = store;
    this.#workspace = workspace;
    this.#env = env;
  }

  /**
   * One at a time. It throws only if the store fails, and the tree that it returns is durable. `onSurveyed`
   * is told how many files and folders there are, before any is read.
   */
  async scan(onSurveyed?: (entries: number) => Promise<void>): Promise<Scan> {
    let root: Node, survey: Survey;
    try {
      const path = realpathSync.native(this.#workspace);
      const home = resolvePath(holdfastHome(this.#env), { cwd: '/', home: '/' });
      if (path === home) return noTree('it is HOLDFAST_HOME');
      root = this.#root = this.#root?.path === path ? this.#root : newNode('.', path);
      survey = await this.#survey(root, new Set([home, ...this.#hidden]));
    } catch (error) {
      this.#hadTooMany = error instanceof TooMany;
      if (error instanceof TooLarge) return noTree(error.message);
      this.#root = undefined;
      return noTree(hasCode(error, 'ENOENT') ? 'it does not exist' : 'it cannot be read');
    }

    await onSurveyed?.(survey.entries);

    // What is remembered must be in the store, so a failure forgets it all.
    this.#root = undefined;
    const writer = new Writer(this.#store, survey);
    const tree = await writer.folder(root);
    await writer.flush();
    this.#root = root;

    const listed = survey.skipped.map((skip) => ({ ...skip, path: relative(root.path, skip.path) }));
    const rest = survey.unlisted;
    return {
      tree,
      skipped: rest > 0 ? [...listed, { path: plural(rest, 'more file'), reason: 'likewise' }] : listed,
    };
  }

  async #survey(root: Node, leftOut: Set<string>): Promise<Survey> {
    const repository = repositoryOf(root.path);
    const tracked = (this.#tracked = Tracked.in(repository, this.#tracked));
    this.#around = Ignores.around(root.path, { env: this.#env, repository, before: this.#around });
    if (this.#hadTooMany) await new Survey({ leftOut, tracked, countOnly: true }).walk(root, this.#around);
    this.#hadTooMany = false;
    const survey = new Survey({ leftOut, tracked });
    await survey.walk(root, this.#around);
    return survey;
  }
}

function noTree(reason: string): Scan {
  return { tree: null, skipped: [{ path: 'the workspace', reason }] };
}

/** The second half of a scan: it reads what the survey doubts, and stores what is new. */
class Writer {
  readonly #store: Store;
  readonly #survey: Survey;
  readonly #pace = new Pace();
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
    if (this.#pace.due) await this.#pace.rest();

    const entries: Entry[] = [];
    for (const child of node.listing?.children ?? []) {
      if (child.kind === 'folder' && !(child.current && child.entry)) await this.folder(child);
      else if (child.kind === 'leaf' && !child.current) await this.#leaf(child);
      child.current = true;
      if (child.entry) entries.push(child.entry);
    }
    const value = entries.length > PART_ENTRIES ? await this.#parts(node, entries) : entries;
    const tree = hashOf(value);
    if (tree !== before) this.#trees.push(value);
    node.entry = { type: 'folder', name: node.name, mode: node.mode & 0o777, tree };
    node.current = true;
    return tree;
  }

  async flush(): Promise<void> {
    const [blobs, trees] = [this.#blobs.splice(0), this.#trees.splice(0)];
    this.#batch = { files: 0, bytes: 0 };
    await Promise.all([blobs.length > 0 && this.#store.putBlobs(blobs), this.#putTrees(trees)]);
  }

  /** The store encodes and hashes all that it is given in one go. */
  async #putTrees(trees: Tree[]): Promise<void> {
    for (let at = 0; at < trees.length; at += BATCH.trees) {
      await this.#store.putAll(trees.slice(at, at + BATCH.trees));
      if (this.#pace.due) await this.#pace.rest();
    }
  }

  async #leaf(node: Node): Promise<void> {
    try {
      const leaf = this.#read(node);
      if (leaf) node.entry = leaf;
      else this.#survey.skip(node, 'its target is not UTF-8');
    } catch (error) {
      this.#survey.skip(node, error);
    }
    if (this.#pace.due) await this.#pace.rest();
    if (++this.#batch.files < BATCH.files && (this.#batch.bytes += node.size) < BATCH.bytes) return;
    await this.flush();
  }

  #read({ name, path, mode, entry }: Node): Leaf | undefined {
    if ((mode & constants.S_IFMT) === constants.S_IFLNK) {
      const target = readlinkSync(path, 'buffer');
      return isUtf8(target) ? { type: 'link', name, target: target.toString() } : undefined;
    }
    const bytes = readRegular(path, { maxBytes: MAX_FILE_MIB * 2 ** 20, follow: false });
    const blob = sha256(bytes);
    if (entry?.type !== 'file' || entry.blob !== blob) this.#blobs.push(bytes);
    return { type: 'file', name, mode: mode & 0o777, size: bytes.length, blob };
  }

  /** Names alone say where a part ends, so a new or changed entry leaves every other part as it was. */
  async #parts(node: Node, entries: Entry[]): Promise<Tree> {
    const parts: Entry[][] = [[]];
    for (const entry of entries) {
      parts.at(-1)?.push(entry);
      if (endsPart(entry.name)) parts.push([]);
    }
    const before = node.parts;
    node.parts = new Map();
    for (const part of parts) {
      const known = before?.get(part[0]?.name);
      const same =
        known?.entries.length === part.length && part.every((entry, at) => entry === known.entries[at]);
      const tree = same ? known.tree : hashOf(part);
      if (tree !== known?.tree) this.#trees.push(part);
      node.parts.set(part[0]?.name, { entries: part, tree });
      if (this.#pace.due) await this.#pace.rest();
    }
    return [...node.parts.values()].map(({ tree }) => ({ type: 'part', tree }));
  }
}

function endsPart(name: string): boolean {
  let hash = 0x811c9dc5;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x01000193);
  return (hash >>> 8) % (PART_ENTRIES / 2) === 0;
}

// The first half of a scan: it finds what is there and what may have changed, and reads no file.
import { lstatSync, opendirSync, type Dirent, type Stats } from 'node:fs';
import { hasCode } from '../base/errors.js';
import { PLACEHOLDER_MODE } from '../base/files.js';
import { IGNORE_FILE, Ignores } from './ignores.js';
import { Pace } from './pace.js';
import type { Tracked } from './repository.js';
import { isRepository, type Entry } from './tree.js';

export const MAX_FILE_MIB = 16;
export const MAX_ENTRIES = 100_000;
export const MAX_TREE_MIB = 1024;
export const MAX_DEPTH = 100;
const MIB = 2 ** 20;

const SKIPS_LISTED = 20;
const NOT_UTF8 = 'its name is not UTF-8';
const DRAFT = /^\.holdfast-.*\.tmp$/;

/** What is known of one name. It outlasts the scan, so that the next can skip what has the same stamp. */
export interface Node {
  name: string;
  path: string;
  kind?: 'leaf' | 'folder' | 'skipped';
  mtimeMs: number;
  ctimeMs: number;
  ino: number;
  size: number;
  mode: number;
  /** Whether the stamp was old enough, when it was taken, that any later change would alter it. */
  settled: boolean;
  /** Whether `entry` is known to hold what is there now. */
  current: boolean;
  /** As it was last stored. */
  entry?: Entry;
  /** The rules name it, and it is here only because git tracks it, or something in it. */
  ignored: boolean;
  listing?: Listing;
  /** A large folder's parts as they were last stored, by their first name. */
  parts?: Map<string | undefined, { entries: Entry[]; tree: string }>;
}

interface Listing {
  children: Node[];
  /** Names that read as another does, which takes bytes that are not UTF-8. */
  twins: string[];
  stale: boolean;
  hasRules: boolean;
  ignored: boolean;
  ignores: Ignores | undefined;
  /** The index, if the listing depends on it. */
  tracked?: Tracked;
}

interface SurveyOptions {
  /** Paths that are never looked at. */
  leftOut: Set<string>;
  tracked: Tracked;
  /** Does not look at files that it knows. That is enough to tell that there are still too many. */
  countOnly?: boolean;
}

export class TooLarge extends Error {}
export class TooMany extends TooLarge {}

export function newNode(name: string, path: string): Node {
  return {
    name,
    path,
    mtimeMs: 0,
    ctimeMs: 0,
    ino: 0,
    size: 0,
    mode: 0,
    settled: false,
    current: false,
    ignored: false,
  };
}

export class Survey {
  /** The first few. */
  readonly skipped: { path: string; reason: string }[] = [];
  unlisted = 0;
  entries = 0;
  readonly #began = Date.now();
  readonly #pace = new Pace();
  readonly #options: SurveyOptions;
  #bytes = 0;

  constructor(options: SurveyOptions) {
    this.#options = options;
  }

  /** Brings the nodes up to date, and clears `current` on the way to each that may have changed. */
  async walk(root: Node, around: Ignores | undefined): Promise<void> {
    this.#restampFolder(root, lstatSync(root.path));
    await this.#enter(root, around, 0);
  }

  /** Leaves a node out, for a reason in words or for an error. */
  skip(node: Node, cause: unknown): void {
    this.#note(node.path, typeof cause === 'string' ? cause : reasonFor(cause, node.name));
    this.#drop(node);
  }

  async #enter(folder: Node, outer: Ignores | undefined, depth: number): Promise<void> {
    const { children, twins, ignores } = await this.#listingOf(folder, outer);
    if ((this.entries += children.length) > MAX_ENTRIES)
      throw new TooMany(`it has over ${MAX_ENTRIES.toLocaleString('en')} files and folders`);
    for (const path of twins) this.#note(path, NOT_UTF8);
    for (const node of children) {
      if (this.#options.countOnly && node.kind === 'leaf') continue;
      if (this.#pace.due) await this.#pace.rest();
      try {
        if (this.#inspect(node, depth)) await this.#enter(node, ignores, depth + 1);
      } catch (error) {
        if (error instanceof TooLarge) throw error;
        this.skip(node, error);
      }
      folder.current &&= node.current;
    }
  }

  #note(path: string, reason: string): void {
    if (this.skipped.length < SKIPS_LISTED) this.skipped.push({ path, reason });
    else this.unlisted++;
  }

  #drop(node: Node): void {
    Object.assign(node, {
      kind: 'skipped',
      settled: false,
      current: !node.entry,
      entry: undefined,
      listing: undefined,
      parts: undefined,
    });
  }

  /** Returns whether it is a folder to enter. */
  #inspect(node: Node, depth: number): boolean {
    const stats = lstatSync(node.path);
    const { mode, size } = stats;
    if (stats.isDirectory() && (mode & 0o7777) === PLACEHOLDER_MODE) {
      this.#drop(node);
      return false;
    }
    if (stats.isDirectory() && depth < MAX_DEPTH) {
      node.kind = 'folder';
      this.#restampFolder(node, stats);
      return true;
    }
    if (stats.isDirectory()) this.skip(node, `it is nested over ${MAX_DEPTH} deep`);
    else if (size > MAX_FILE_MIB * MIB) this.skip(node, `it is over ${MAX_FILE_MIB} MiB`);
    else if (mode !== node.mode && !stats.isFile() && !stats.isSymbolicLink())
      this.skip(node, 'it is a pipe, socket or device');
    else {
      if ((this.#bytes += size) > MAX_TREE_MIB * MIB)
        throw new TooLarge(`its files come to over ${MAX_TREE_MIB / 1024} GiB`);
      node.kind = 'leaf';
      node.listing = undefined;
      if (!this.#restamp(node, stats)) node.current = false;
    }
    return false;
  }

  #restampFolder(folder: Node, stats: Stats): void {
    if (!this.#restamp(folder, stats) && folder.listing) folder.listing.stale = true;
  }

  /** Returns whether the old stamp proves that nothing has changed. */
  #restamp(node: Node, { mtimeMs, ctimeMs, ino, size, mode }: Stats): boolean {
    const same =
      node.ctimeMs === ctimeMs &&
      node.mtimeMs === mtimeMs &&
      node.ino === ino &&
      node.size === size &&
      node.mode === mode;
    if (same && node.settled) return true;
    // Some file systems keep whole seconds, and the others a clock that ticks every few milliseconds.
    const settled = this.#began - ctimeMs > (ctimeMs % 1000 === 0 ? 3000 : 50);
    Object.assign(node, { mtimeMs, ctimeMs, ino, size, mode, settled });
    return false;
  }

  async #listingOf(folder: Node, outer: Ignores | undefined): Promise<Listing> {
    const { path, listing, ignored } = folder;
    const { tracked } = this.#options;
    // A file of rules can be edited, but not made, without a change to its folder's stamp.
    const ignores =
      listing && !listing.stale && !listing.hasRules
        ? outer
        : Ignores.within(outer, { file: `${path}/${IGNORE_FILE}`, folder: path, before: listing?.ignores });
    const holds = listing && !listing.stale && listing.ignores === ignores && listing.ignored === ignored;
    if (holds && (listing.tracked ?? tracked) === tracked) return listing;
    folder.current = false;
    return (folder.listing = await this.#list(folder, ignores));
  }

  async #list(
    { path: folder, listing: before, ignored }: Node,
    ignores: Ignores | undefined,
  ): Promise<Listing> {
    const listing: Listing = { children: [], twins: [], stale: false, hasRules: false, ignored, ignores };
    const known = new Map(before?.children.map((node) => [node.name, node]));
    const found = new Map<string, Node>();
    const isIgnored = ignores?.judge(folder);
    for (const entry of entriesOf(folder)) {
      if (this.#pace.due) await this.#pace.rest();
      const { name } = entry;
      const path = `${folder}/${name}`;
      listing.hasRules ||= name === IGNORE_FILE;
      if (isRepository(name) || DRAFT.test(name) || this.#options.leftOut.has(path)) continue;
      const node = known.get(name) ?? newNode(name, path);
      node.ignored = ignored || (isIgnored?.(name, entry.isDirectory()) ?? false);
      if (node.ignored && !(await (listing.tracked = this.#options.tracked).paths()).has(path)) continue;
      if (found.has(name)) listing.twins.push(path);
      // Past the limit the listing is of use only to be counted.
      if (found.set(name, node).size > MAX_ENTRIES) break;
    }
    listing.children = [...found.values()];
    if (found.size <= MAX_ENTRIES) listing.children.sort((a, b) => (a.name < b.name ? -1 : 1));
    return listing;
  }
}

/** A few at a time, since a folder may hold millions. */
function* entriesOf(path: string): Generator<Dirent> {
  const folder = opendirSync(path, { bufferSize: 256 });
  try {
    for (let entry = folder.readSync(); entry; entry = folder.readSync()) yield entry;
  } finally {
    folder.closeSync();
  }
}

function reasonFor(error: unknown, name: string): string {
  if (hasCode(error, 'ENOENT')) return name.includes('\uFFFD') ? NOT_UTF8 : 'it vanished during the scan';
  if (!(error instanceof Error && 'code' in error) || hasCode(error, 'ELOOP', 'EINVAL', 'ENOTDIR'))
    return 'it changed during the scan';
  return `it cannot be read (${String(error.code)})`;
}

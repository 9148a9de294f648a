// The first half of a scan: it finds what is there and what may have changed, and reads no file.
import { lstatSync, readdirSync, type Stats } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { hasCode } from '../base/errors.js';
import { PLACEHOLDER_MODE } from '../base/files.js';
import { IGNORE_FILE, Ignores } from './ignores.js';
import { isRepository, type Entry } from './tree.js';

export const MAX_FILE_MIB = 16;
export const MAX_ENTRIES = 100_000;
export const MAX_TREE_MIB = 1024;
const MAX_DEPTH = 100;
const MIB = 2 ** 20;

/** A worker must go on heartbeating while it scans. */
const BREATHE_EVERY = 4096;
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
  children?: Node[];
  ignores?: Ignores;
  /** The hashes of a large folder's parts. */
  parts?: Set<string>;
}

export class TooLarge extends Error {}

export function newNode(name: string, path: string): Node {
  return { name, path, mtimeMs: 0, ctimeMs: 0, ino: 0, size: 0, mode: 0, settled: false, current: false };
}

export class Survey {
  readonly skipped: { path: string; reason: string }[] = [];
  readonly #began = Date.now();
  readonly #leftOut: string;
  #entries = 0;
  #bytes = 0;

  /** `leftOut` is a folder that is never entered. */
  constructor(leftOut: string) {
    this.#leftOut = leftOut;
  }

  /** Brings a folder's nodes up to date, and clears `current` on the way to each that may have changed. */
  async enter(folder: Node, outer: Ignores | undefined, depth: number = 0): Promise<void> {
    const { path } = folder;
    const unchanged = this.#restamp(folder, lstatSync(path));
    const ignores = Ignores.within(outer, {
      file: `${path}/${IGNORE_FILE}`,
      folder: path,
      before: folder.ignores,
    });
    if (!unchanged || ignores !== folder.ignores || !folder.children) {
      // If the listing fails, the next scan must try it again.
      const { children = [], settled } = folder;
      Object.assign(folder, { settled: false, current: false });
      Object.assign(folder, { children: this.#list(path, children, ignores), ignores, settled });
    }
    for (const node of folder.children ?? []) {
      if (++this.#entries > MAX_ENTRIES)
        throw new TooLarge(`it has over ${MAX_ENTRIES.toLocaleString('en')} files and folders`);
      if (this.#entries % BREATHE_EVERY === 0) await setImmediate();
      try {
        if (this.#inspect(node, depth)) await this.enter(node, ignores, depth + 1);
      } catch (error) {
        if (error instanceof TooLarge) throw error;
        this.skip(node, error);
      }
      folder.current &&= node.current;
    }
  }

  /** Leaves a node out. One that has merely gone since its folder was listed is not worth a word. */
  skip(node: Node, cause: unknown): void {
    const garbled = node.name.includes('\uFFFD');
    const reason = typeof cause === 'string' ? cause : reasonFor(cause, garbled);
    if (garbled || !hasCode(cause, 'ENOENT')) this.skipped.push({ path: node.path, reason });
    this.#drop(node);
  }

  #drop(node: Node): void {
    Object.assign(node, {
      kind: 'skipped',
      settled: false,
      current: !node.entry,
      entry: undefined,
      children: undefined,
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
      node.children = undefined;
      if (!this.#restamp(node, stats)) node.current = false;
    }
    return false;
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

  #list(folder: string, before: Node[], ignores: Ignores | undefined): Node[] {
    const known = new Map(before.map((node) => [node.name, node]));
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => {
        const path = `${folder}/${entry.name}`;
        const ours = isRepository(entry.name) || DRAFT.test(entry.name) || path === this.#leftOut;
        return !ours && !ignores?.excludes(path, entry.isDirectory());
      })
      .map(({ name }) => known.get(name) ?? newNode(name, `${folder}/${name}`))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }
}

function reasonFor(error: unknown, garbled: boolean): string {
  if (garbled && hasCode(error, 'ENOENT')) return 'its name is not UTF-8';
  return `it cannot be read${error instanceof Error && 'code' in error ? ` (${String(error.code)})` : ''}`;
}

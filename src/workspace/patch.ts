// Text is handled as Latin-1 here, which gives back any bytes as they were.
import { structuredPatch, type StructuredPatchHunk } from 'diff';
import type { Store } from '../store/store.js';
import { bytesOf, type FileChange } from './changes.js';
import type { Leaf } from './tree.js';

/** Past this many differing lines a file is shown as replaced, since finding the least change takes quadratic time. */
const MAX_EDITS = 2000;
/** The same goes for this many lines on both sides together, and for a search that takes this long. */
const MAX_LINES = 500_000;
const MAX_SEARCH_MS = 1000;
const NEWLINE = 0x0a;
const NO_NEWLINE = '\\ No newline at end of file';

/** In git's form. A binary file is only named. */
export async function patchOf(store: Store, changes: FileChange[]): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (const { path, before, after } of changes) {
    // Git takes a file that becomes a link as one deleted and one added.
    const steps =
      before && after && before.type !== after.type ? [{ before }, { after }] : [{ before, after }];
    for (const step of steps) {
      for (const line of await linesFor(store, { path, ...step }))
        parts.push(Buffer.from(`${line}\n`, 'latin1'));
    }
  }
  return Buffer.concat(parts);
}

async function linesFor(
  store: Store,
  { path, before, after }: Omit<FileChange, 'change'>,
): Promise<string[]> {
  const textOf = async (leaf?: Leaf): Promise<string> =>
    leaf ? (await bytesOf(store, leaf)).toString('latin1') : '';
  const [was, is] = [await textOf(before), await textOf(after)];
  const [a, b] = [quoted(`a/${path}`), quoted(`b/${path}`)];
  const modes = modeLines(before, after);
  const head = [`diff --git ${a} ${b}`, ...modes];
  if (was === is) return modes.length > 0 ? head : [];

  const [from, to] = [before ? a : '/dev/null', after ? b : '/dev/null'];
  if (was.includes('\0') || is.includes('\0')) return [...head, `Binary files ${from} and ${to} differ`];
  return [...head, `--- ${from}`, `+++ ${to}`, hunks(was, is)];
}

function modeLines(before: Leaf | undefined, after: Leaf | undefined): string[] {
  const [was, is] = [before, after].map(
    (leaf) => leaf && (leaf.type === 'link' ? 120000 : leaf.mode & 0o100 ? 100755 : 100644),
  );
  if (!was) return [`new file mode ${is}`];
  if (!is) return [`deleted file mode ${was}`];
  return was === is ? [] : [`old mode ${was}`, `new mode ${is}`];
}

function hunks(was: string, is: string): string {
  const [oldCount, newCount] = [countLines(was), countLines(is)];
  const options = { context: 3, maxEditLength: MAX_EDITS, timeout: MAX_SEARCH_MS };
  const worthSearching = was !== '' && is !== '' && oldCount + newCount <= MAX_LINES;
  const found = worthSearching ? structuredPatch('', '', was, is, '', '', options)?.hunks : undefined;
  const replaced = (): StructuredPatchHunk => ({
    oldStart: 1,
    oldLines: oldCount,
    newStart: 1,
    newLines: newCount,
    lines: [...signed('-', was), ...signed('+', is)],
  });
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  return (found ?? [replaced()])
    .map(
      ({ oldStart, oldLines, newStart, newLines, lines }) =>
        `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@\n${lines.join('\n')}`,
    )
    .join('\n');
}

function countLines(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at = text.indexOf('\n', at) + 1 || text.length) count++;
  return count;
}

/** Every line with a sign before it. It goes byte by byte, since a string for each of millions takes many seconds. */
function signed(sign: string, text: string): string[] {
  if (text === '') return [];
  const ends = text.endsWith('\n');
  const bytes = Buffer.alloc(2 * text.length + 1, sign);
  let length = 1;
  for (let at = 0; at < text.length - Number(ends); at++) {
    if ((bytes[length++] = text.charCodeAt(at)) === NEWLINE) length++;
  }
  return [bytes.toString('latin1', 0, length), ...(ends ? [] : [NO_NEWLINE])];
}

function quoted(path: string): string {
  const bytes = Buffer.from(path).toString('latin1');
  if (/^[!#-[\]-~]+$/.test(bytes)) return bytes;
  return `"${bytes.replace(/[^ !#-[\]-~]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}

// Text is handled as Latin-1 here, which gives back any bytes as they were.
import { structuredPatch } from 'diff';
import type { Store } from '../store/store.js';
import { bytesOf, type FileChange } from './changes.js';
import type { Leaf } from './tree.js';

/** Past this many differing lines a file is shown as replaced, since finding the least change takes quadratic time. */
const MAX_EDITS = 2000;
const NO_NEWLINE = '\\ No newline at end of file';

/** In git's form. A binary file is only named. */
export async function patchOf(store: Store, changes: FileChange[]): Promise<Buffer> {
  const parts: string[] = [];
  for (const { path, before, after } of changes) {
    // Git takes a file that becomes a link as one deleted and one added.
    const steps =
      before && after && before.type !== after.type ? [{ before }, { after }] : [{ before, after }];
    for (const step of steps) parts.push(...(await linesFor(store, { path, ...step })));
  }
  return Buffer.from(parts.map((line) => `${line}\n`).join(''), 'latin1');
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
  const found = structuredPatch('', '', was, is, '', '', { context: 3, maxEditLength: MAX_EDITS })?.hunks;
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  return (found ?? [replacement(was, is)])
    .map(
      ({ oldStart, oldLines, newStart, newLines, lines }) =>
        `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@\n${lines.join('\n')}`,
    )
    .join('\n');
}

function replacement(
  was: string,
  is: string,
): { oldStart: number; oldLines: number; newStart: number; newLines: number; lines: string[] } {
  const signed = (sign: string, text: string): { count: number; lines: string[] } => {
    const lines =
      text === ''
        ? []
        : text
            .replace(/\n$/, '')
            .split('\n')
            .map((line) => sign + line);
    return { count: lines.length, lines: /(^|\n)$/.test(text.slice(-1)) ? lines : [...lines, NO_NEWLINE] };
  };
  const [gone, come] = [signed('-', was), signed('+', is)];
  return {
    oldStart: 1,
    oldLines: gone.count,
    newStart: 1,
    newLines: come.count,
    lines: [...gone.lines, ...come.lines],
  };
}

function quoted(path: string): string {
  const bytes = Buffer.from(path).toString('latin1');
  if (/^[!#-[\]-~]+$/.test(bytes)) return bytes;
  return `"${bytes.replace(/[^ !#-[\]-~]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}

import { readdir, stat, type FileHandle } from 'node:fs/promises';
import * as z from 'zod';
import { ignoring } from '../../base/errors.js';
import { visibleLine } from '../../base/text.js';
import { withInstructions } from '../../instructions/on-read.js';
import type { CallContext, ToolResult } from '../tool.js';
import { defineBuiltin } from './define.js';
import { locate, notFound, opened, Path, requireRegular } from './files.js';
import { imageFormat, readImage } from './image.js';
import { MAX_LINES, Page, type Range } from './page.js';
import { readText } from './read-text.js';

interface Reading {
  /** The model's name for the file. */
  path: string;
  range: Range;
  signal: AbortSignal;
}

export const read = defineBuiltin({
  name: 'Read',
  description: [
    'Read a text file, list a folder, or look at an image (PNG, JPEG, GIF or WebP).',
    'Each line comes after its number and a tab, which are not part of the file.',
    `A call gives at most ${MAX_LINES} lines, fewer if they are long, and says how to read on.`,
  ].join(' '),
  schema: z.strictObject({
    path: Path,
    read_range: z
      .array(z.int())
      .length(2)
      .refine(
        ([first = 1, last = -1]) => first >= 1 && (last >= first || last === -1),
        'must be [first, last], counting from 1, with last no less than first or -1 for the end',
      )
      .optional()
      .describe(
        'The first and last line to read, counting from 1, such as [200, 350]. A last of -1 means the end.',
      ),
  }),
  idempotent: true,
  ordered: false,

  async plan({ path, read_range: [first = 1, last = -1] = [] }, context) {
    const file = locate(path, context);
    const range = { first, last: last === -1 ? Infinity : last };
    return {
      type: 'function',
      timeoutMs: 60_000,
      whole: true,
      async run(signal) {
        const content = await readPath(file, { path, range, signal }, context);
        return withInstructions({ content, isError: false }, file, context);
      },
    };
  },
});

async function readPath(
  file: string,
  reading: Reading,
  context: CallContext,
): Promise<ToolResult['content']> {
  const stats = await stat(file).catch(ignoring('ENOENT', 'ENOTDIR'));
  if (!stats) throw notFound(reading.path);
  if (stats.isDirectory()) return listFolder(file, reading);
  requireRegular(stats, reading.path);
  return opened(file, context, (handle) => readContent(handle, reading));
}

async function readContent(handle: FileHandle, reading: Reading): Promise<ToolResult['content']> {
  const { buffer, bytesRead } = await handle.read({ buffer: Buffer.alloc(4096), position: 0 });
  const head = buffer.subarray(0, bytesRead);
  const format = imageFormat(head);
  return format ? readImage(handle, { ...reading, format }) : readText(handle, { ...reading, head });
}

async function listFolder(folder: string, { path, range }: Reading): Promise<string> {
  const entries = await readdir(folder, { withFileTypes: true });
  const names = entries.map((entry) => visibleLine(entry.name) + (entry.isDirectory() ? '/' : ''));
  const page = new Page(range);
  for (const name of names.sort()) page.write(`${name}\n`);
  return page.finish(path);
}

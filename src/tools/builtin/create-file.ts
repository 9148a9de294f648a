import * as z from 'zod';
import { plural } from '../../base/text.js';
import { defineBuiltin } from './define.js';
import { inspectTarget, locateToWrite, MAX_WRITE_MEGABYTES, Path, requireWritableSize } from './files.js';

export const createFile = defineBuiltin({
  name: 'create_file',
  description: [
    `Write a whole file of up to ${MAX_WRITE_MEGABYTES} MB, as UTF-8, replacing it if it exists.`,
    'Missing folders are created. To change part of a file, use edit_file.',
  ].join(' '),
  schema: z.strictObject({
    path: Path.refine((path) => !path.endsWith('/'), 'must name a file, not a folder'),
    content: z.string().describe('All that the file will hold.'),
  }),
  idempotent: false,
  ordered: true,

  async plan({ path, content }, context) {
    const bytes = Buffer.from(content);
    requireWritableSize(bytes.length, path);
    const file = locateToWrite(path, context);
    const verb = (await inspectTarget(file, path)) ? 'Replaced' : 'Created';
    return {
      type: 'write',
      path: file,
      content: bytes,
      result: { content: `${verb} ${path} (${plural(bytes.length, 'byte')}).`, isError: false },
    };
  },
});

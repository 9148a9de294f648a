import * as z from 'zod';
import { decodeText, encodeText } from '../../base/encoding.js';
import { HoldfastError } from '../../base/errors.js';
import { plural } from '../../base/text.js';
import { defineBuiltin } from './define.js';
import {
  inspectTarget,
  locateToWrite,
  looksBinary,
  MAX_WRITE_MEGABYTES,
  notFound,
  opened,
  Path,
  requireWritableSize,
} from './files.js';
import { decodeLegacy, encodeLegacy, LEGACY_NOTE } from './legacy.js';
import { replaceText } from './replace.js';

const WholeText = z.string().refine((text) => !/\p{Cs}/u.test(text), 'holds half of a surrogate pair');

export const editFile = defineBuiltin({
  name: 'edit_file',
  description: [
    `Replace text in an existing file of up to ${MAX_WRITE_MEGABYTES} MB. Read the file first.`,
    '`old_str` must match exactly, indentation included, and without the line numbers that Read adds.',
    'It must match in one place only, so include neighbouring lines or set `replace_all`.',
    'The file keeps its encoding and line endings: write plain newlines.',
  ].join(' '),
  schema: z
    .strictObject({
      path: Path,
      old_str: WholeText.min(1, 'must not be empty (create_file writes a whole file)').describe(
        'The text to find.',
      ),
      new_str: WholeText.describe('The text to put in its place. Empty deletes it.'),
      replace_all: z.boolean().optional().describe('Replace every match.'),
    })
    .refine(
      (args) => args.old_str !== args.new_str,
      'old_str and new_str are the same, so nothing would change',
    ),
  idempotent: false,
  ordered: true,

  async plan({ path, old_str, new_str, replace_all = false }, context) {
    const file = locateToWrite(path, context);
    const stats = await inspectTarget(file, path);
    if (!stats) throw notFound(path);
    requireWritableSize(stats.size, path);

    const bytes = await opened(file, context, (handle) => handle.readFile());
    const decoded = decodeText(bytes);
    const before = decoded?.text ?? decodeLegacy(bytes);
    if (looksBinary(before)) {
      throw new HoldfastError('binary_file', `${path} is a binary file, and edit_file changes only text.`);
    }

    const { text, count, line } = replaceText(before, {
      path,
      find: old_str,
      put: new_str,
      all: replace_all,
    });
    const content = decoded ? encodeText(text, decoded.encoding) : encodeLegacy(text);
    if (!content) {
      throw new HoldfastError(
        'not_encodable',
        `${LEGACY_NOTE} new_str has characters that it lacks. Avoid them, or convert ${path} with iconv first.`,
      );
    }
    requireWritableSize(content.length, path);

    const summary = `Edited ${path}: ${plural(count, 'replacement')}, starting at line ${line}.`;
    const result = { content: decoded ? summary : `${summary} ${LEGACY_NOTE}`, isError: false };
    return { type: 'write', path: file, content, replaces: bytes, result };
  },
});

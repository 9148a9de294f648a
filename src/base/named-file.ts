// Files that people name: read once, as people save them, within a limit.
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { decodeText } from './encoding.js';
import { hasCode, HoldfastError, messageOf } from './errors.js';
import { shorten, visibleLine } from './text.js';

export interface NamedFile {
  /** What wants the file, such as a flag. */
  user: string;
  file: string;
  mebibytes: number;
}

/** A pipe will do, as in `<(command)`. */
export async function readNamedText(named: NamedFile): Promise<string> {
  const limit = named.mebibytes * 2 ** 20;
  const bytes = await buffer(createReadStream(named.file, { end: limit })).catch((error: unknown) => {
    throw unusableFile(named, whyUnreadable(error));
  });
  if (bytes.length > limit) throw unusableFile(named, `it is larger than ${named.mebibytes} MiB`);
  const text = decodeText(bytes)?.text;
  if (text === undefined || text.includes('\0'))
    throw unusableFile(named, 'it is not text in UTF-8 or UTF-16; save it as UTF-8');
  if (!/\S/.test(text)) throw unusableFile(named, 'it is empty');
  return text;
}

export async function readNamedJson(named: NamedFile): Promise<unknown> {
  const text = await readNamedText(named);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw unusableFile(
      named,
      `it is not JSON, or was cut short (${visibleLine(shorten(messageOf(error), 200))}); save it again`,
    );
  }
}

export function unusableFile({ user, file }: Omit<NamedFile, 'mebibytes'>, cause: string): HoldfastError {
  return new HoldfastError('invalid_input', `${user} cannot use ${file}: ${cause}.`);
}

function whyUnreadable(error: unknown): string {
  if (hasCode(error, 'ENOENT', 'ENOTDIR', 'ENAMETOOLONG'))
    return "there is no such file; give a file's path, and not the text itself";
  if (hasCode(error, 'EISDIR')) return 'it is a folder';
  return hasCode(error, 'EACCES') ? 'this user may not read it' : messageOf(error);
}

import type { FileHandle } from 'node:fs/promises';
import { detectEncoding } from '../../base/encoding.js';
import { ignoring } from '../../base/errors.js';
import { plural } from '../../base/text.js';
import { lineEndingPattern, looksBinary } from './files.js';
import { decodeLegacy, LEGACY_NOTE } from './legacy.js';
import { Page, type Range } from './page.js';

const CHUNK_BYTES = 1024 * 1024;

interface TextReading {
  path: string;
  range: Range;
  signal: AbortSignal;
  /** The file's first bytes. */
  head: Buffer;
}

/** Reads no further than the range needs, in constant memory. */
export async function readText(handle: FileHandle, reading: TextReading): Promise<string> {
  const decoder = new TextDecoder(detectEncoding(reading.head).charset, { fatal: true });
  const decode = (chunk: Buffer): string => decoder.decode(chunk, { stream: chunk.length > 0 });
  const unicode = await readAs(handle, { ...reading, decode, note: '' }).catch(
    ignoring('ERR_ENCODING_INVALID_ENCODED_DATA'),
  );
  return unicode ?? readAs(handle, { ...reading, decode: decodeLegacy, note: `\n[${LEGACY_NOTE}]` });
}

/** `decode` gets an empty chunk at the end of the file. */
async function readAs(
  handle: FileHandle,
  { path, range, signal, decode, note }: TextReading & { decode: (chunk: Buffer) => string; note: string },
): Promise<string> {
  const page = new Page(range);
  const buffer = Buffer.alloc(CHUNK_BYTES);
  let ending: RegExp | undefined;

  for (let position = 0; page.wantsMore;) {
    signal.throwIfAborted();
    const { bytesRead } = await handle.read({ buffer, position });
    const text = decode(buffer.subarray(0, bytesRead));
    if (bytesRead === 0) break;
    if (position === 0 && looksBinary(text)) {
      const { size } = await handle.stat();
      return `${path} is a binary file of ${plural(size, 'byte')}. Use Bash to inspect it.`;
    }
    ending ??= lineEndingPattern(text);
    page.write(text.includes('\r') ? text.replace(ending, '\n') : text);
    position += bytesRead;
  }
  return page.finish(path) + note;
}

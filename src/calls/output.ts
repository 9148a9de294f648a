import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readIfPresent, readRange, unless } from '../base/files.js';
import { redact } from '../sandbox/secrets.js';
import { makeFolder } from './start-files.js';
import { KEPT_OUTPUT_BYTES } from './wrapper.js';

/** The most that the model gets of one result. Half is its beginning, half its end. */
const RESULT_BYTES = 30_000;

/** The most of one call's output that watchers get live. */
const STREAMED_BYTES = 32 * 1024;

export const FULL_OUTPUT = 'full-output.txt';

const GAP = Buffer.from(
  `\n[Output was dropped here: only the first ${KEPT_OUTPUT_BYTES >> 20} MB or so and the end are kept.]\n`,
);

export interface Output {
  bytes: Buffer;
  /** Whether the wrapper's mark has arrived. Anything after it came from a background child, and is left out. */
  complete: boolean;
  /** Whether some of it was dropped to bound the disk it takes. The mark may have gone with it. */
  dropped: boolean;
}

export function readOutput(folder: string): Output {
  const part = (name: string): Buffer => {
    const path = join(folder, name);
    return (existsSync(path) && readIfPresent(path)) || Buffer.alloc(0);
  };
  const dropped = existsSync(join(folder, 'dropped'));
  const all = Buffer.concat([part('output'), ...(dropped ? [GAP] : []), part('tail.old'), part('tail')]);
  const end = all.indexOf(markOf(folder));
  return { bytes: end < 0 ? all : all.subarray(0, end), complete: end >= 0, dropped };
}

/** The whole lines of output after `offset`, for watchers. */
export function readLiveOutput(folder: string, offset: number): Buffer {
  const bytes = readRange(join(folder, 'output'), offset, STREAMED_BYTES - offset);
  const mark = bytes.indexOf(markOf(folder));
  return bytes.subarray(0, mark >= 0 ? mark : bytes.lastIndexOf('\n') + 1);
}

/** Output as text that fits in a result. If it does not fit, the whole is saved in `folder` for the model to read. */
export function fitForModel(bytes: Buffer, folder: string): string {
  if (bytes.length <= RESULT_BYTES) return toText(bytes);
  const path = join(folder, FULL_OUTPUT);
  const saved = unless(['ENOSPC', 'EDQUOT'], () => {
    makeFolder(folder);
    writeFileSync(path, bytes);
    return true;
  });
  const head = bytes.subarray(0, characterStart(bytes, RESULT_BYTES / 2));
  const tail = bytes.subarray(characterStart(bytes, bytes.length - RESULT_BYTES / 2));
  const missing = `${bytes.length - head.length - tail.length} bytes are left out here.`;
  return `${toText(head)}\n\n[Shortened: ${missing}${saved ? ` Read or search them in ${path}` : ''}]\n\n${toText(tail)}`;
}

/** Bytes that are not UTF-8, and NUL, become the replacement character. */
export function toText(bytes: Buffer): string {
  return bytes.toString().replaceAll('\0', '\uFFFD');
}

function characterStart(bytes: Buffer, offset: number): number {
  const isContinuation = (at: number): boolean => (bytes.readUInt8(at) & 0xc0) === 0x80;
  return [0, 1, 2, 3].map((back) => offset - back).find((at) => !isContinuation(at)) ?? offset;
}

function markOf(folder: string): string {
  return `\0${basename(folder)}\0`;
}

/** A service may have repeated a secret, which is then not to stay on the disk. */
export function scrubOutput(folder: string, secrets: string[]): void {
  for (const path of secrets.length > 0
    ? ['output', 'tail.old', 'tail'].map((name) => join(folder, name))
    : []) {
    const bytes = readIfPresent(path);
    if (!bytes || !secrets.some((secret) => bytes.includes(secret))) continue;
    writeFileSync(`${path}.clean`, redact(bytes, secrets));
    renameSync(`${path}.clean`, path);
  }
}

import { appendFileSync, watch, type FSWatcher } from 'node:fs';
import { readRange, unless } from '../base/files.js';
import type { LogPage } from './store.js';

const PAGE_BYTES = 256 * 1024;
const NEWLINE = 0x0a;

/** For when the file cannot be watched: it does not exist yet, or the system is out of watches. */
const POLL_MS = 100;

/** Each write opens with a newline, so whatever a torn write left behind ends up on a line of its own. */
export function appendLines(path: string, entries: unknown[]): void {
  appendFileSync(path, `\n${entries.map((entry) => JSON.stringify(entry)).join('\n')}\n`, { mode: 0o600 });
}

export function readLines(path: string, cursor: number): LogPage {
  for (let length = PAGE_BYTES; ; length *= 2) {
    const bytes = readRange(path, cursor, length);
    const whole = bytes.subarray(0, bytes.lastIndexOf(NEWLINE) + 1);
    const entries = whole.toString().split('\n').flatMap(parseUnlessTorn);
    if (entries.length > 0 || bytes.length < length) return { entries, cursor: cursor + whole.length };
  }
}

export function awaitGrowth(path: string, cursor: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const watcher: FSWatcher | undefined = unless(['ENOENT', 'ENOSPC', 'EMFILE'], () => watch(path, wake));
    const timer = setTimeout(wake, watcher ? 10 * POLL_MS : POLL_MS);
    function wake(): void {
      watcher?.close();
      clearTimeout(timer);
      signal.removeEventListener('abort', wake);
      resolve();
    }
    signal.addEventListener('abort', wake);
    if (signal.aborted || readRange(path, cursor, PAGE_BYTES).includes(NEWLINE)) wake();
  });
}

function parseUnlessTorn(line: string): unknown[] {
  try {
    return line === '' ? [] : [JSON.parse(line)];
  } catch {
    return [];
  }
}

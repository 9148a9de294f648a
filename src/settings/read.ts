import { readFileSync, statSync } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { decodeText } from '../base/encoding.js';
import { hasCode, messageOf } from '../base/errors.js';
import { invalidSettings } from './invalid.js';
import { parseSettings, type SettingsValues } from './parse.js';

export const MAX_MEBIBYTES = 1;

// Judged by content: an edit can keep both a file's size and its time.
const lastRead = new LRUCache<string, { bytes: Buffer; values: SettingsValues }>({ max: 64 });

/** Gives `undefined` when there is no such file. The values are shared between callers: do not change them. */
export async function readSettings(file: string): Promise<SettingsValues | undefined> {
  const bytes = readBounded(file);
  if (!bytes) return undefined;

  const cached = lastRead.get(file);
  if (cached?.bytes.equals(bytes)) return cached.values;

  const decoded = decodeText(bytes);
  if (!decoded) throw invalidSettings(file, 'it is not text in UTF-8 or UTF-16; save it as UTF-8');
  const values = parseSettings({ file, text: decoded.text });
  lastRead.set(file, { bytes, values });
  return values;
}

/** Every call looks for several files that are mostly absent, which costs least this way. */
function readBounded(file: string): Buffer | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats) return undefined;
    // A pipe or a device could block for ever, and would not read the same for the next call.
    if (!stats.isFile()) throw new Error(stats.isDirectory() ? 'it is a folder' : 'it is not a regular file');
    if (stats.size > MAX_MEBIBYTES * 2 ** 20) throw new Error(`it is larger than ${MAX_MEBIBYTES} MiB`);
    return readFileSync(file);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw invalidSettings(file, hasCode(error, 'EACCES') ? 'this user may not read it' : messageOf(error));
  }
}

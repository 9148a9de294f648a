import { lstatSync, readdirSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { hasCode } from '../base/errors.js';
import { resolvePath } from '../base/paths.js';

/** All that the evaluator knows of the world. */
export interface Surroundings {
  workspace: string;
  home: string;
  /** Folders besides the workspace that the built-in rules let a call read. */
  readable: readonly string[];
  /** Absolute paths that steer the agent, besides those that are known by their names. */
  steering: readonly string[];
  /** With CDPATH set, `cd name` can lead anywhere. */
  hasCdPath: boolean;
  /** Where an absolute path really leads, unless its links never end. */
  resolve: (path: string) => string | undefined;
  /** The names in a folder. Anything else has none. */
  list: (folder: string) => string[];
}

/** The real file system, for one decision: it remembers what it has resolved. */
export function disk(): Pick<Surroundings, 'resolve' | 'list'> {
  const known = new Map<string, string | undefined>();
  return {
    resolve(path) {
      if (!known.has(path)) known.set(path, follow(path));
      return known.get(path);
    },
    list(folder) {
      try {
        return readdirSync(folder);
      } catch {
        return [];
      }
    },
  };
}

function follow(path: string): string | undefined {
  try {
    return isDirect(path) ? path : resolvePath(path, { cwd: '/', home: '/' });
  } catch (error) {
    if (hasCode(error, 'link_loop')) return undefined;
    throw error;
  }
}

/** Whether a path is already resolved. Most are, and `resolvePath` pays for an exception at every segment. */
function isDirect(path: string): boolean {
  if (path.length > 1024 || resolve(path) !== path) return false;
  try {
    let present = path;
    while (!lstatSync(present, { throwIfNoEntry: false })) present = dirname(present);
    return realpathSync.native(present) === present;
  } catch {
    return false;
  }
}

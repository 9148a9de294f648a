import { readdirSync } from 'node:fs';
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
    return resolvePath(path, { cwd: '/', home: '/' });
  } catch (error) {
    if (hasCode(error, 'link_loop')) return undefined;
    throw error;
  }
}

import { dirname, isAbsolute, join, resolve } from 'node:path';
import { ignoring } from '../../base/errors.js';
import type { Reach } from '../../instructions/reach.js';
import { foldersOf } from '../../settings/files.js';
import { loadSettings, type SettingsOptions } from '../../settings/load.js';
import { SKILL_FOLDERS, skillPathEntries } from '../../settings/trust/grants.js';
import { searchPath } from '../toolbox/search-path.js';

/** A folder of skills. */
export interface SkillPlace {
  folder: string;
  /** `unvouched` is a relative path of the user's: it lies in whichever workspace is open, and trust does not see it. */
  owner: 'user' | 'workspace' | 'unvouched';
  /** A setting names it, so it ought to exist. */
  named?: boolean;
}

/** In the order of search. */
export async function skillPlaces(options: SettingsOptions, { root, home }: Reach): Promise<SkillPlace[]> {
  const place = (entry: string, owner: SkillPlace['owner']): SkillPlace => {
    const path = entry.replace(/^~(?=\/|$)/, () => home);
    if (root === home) return { folder: resolve(root, path), owner: 'user' };
    return {
      folder: resolve(root, path),
      owner: owner === 'user' && !isAbsolute(path) ? 'unvouched' : owner,
    };
  };
  const [ours, amps] = foldersOf('user', options);
  // Invalid settings stop every call and are reported there. They do not keep a run from opening.
  const { layers = [] } = (await loadSettings(options).catch(ignoring('invalid_settings'))) ?? {};
  const named = layers
    .filter(({ trusted }) => trusted)
    .flatMap((layer) =>
      skillPathEntries(layer).map((entry) => ({ ...place(entry, layer.scope), named: true })),
    );
  return [
    ...[ours, join(dirname(amps), 'agents'), amps].map((folder) => place(join(folder, 'skills'), 'user')),
    ...SKILL_FOLDERS.map((folder) => place(folder, 'workspace')),
    ...SKILL_FOLDERS.map((folder) => place(join(home, folder), 'user')),
    ...named,
    ...searchPath(options.env).map((folder) => place(folder, 'user')),
  ];
}

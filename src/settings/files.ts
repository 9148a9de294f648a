import { join } from 'node:path';
import { messageOf } from '../base/errors.js';
import { configHome, userHome, type Environment } from '../base/home.js';
import { resolvePath } from '../base/paths.js';
import { invalidSettings } from './invalid.js';
import type { SettingsValues } from './parse.js';
import { readSettings } from './read.js';

export interface SettingsFile extends SettingsValues {
  file: string;
}

export type Scope = 'user' | 'workspace';

export interface Place {
  env: Environment;
  workspace: string;
}

export const FILE_NAMES = ['settings.json', 'settings.jsonc'];

/** Holdfast's folder, then Amp's. */
export function foldersOf(scope: Scope, { env, workspace }: Place): [string, string] {
  if (scope === 'workspace') return [join(workspace, '.holdfast'), join(workspace, '.amp')];
  const config = configHome(env);
  return [join(config, 'holdfast'), join(config, 'amp')];
}

export async function namedFile(named: string, env: Environment): Promise<SettingsFile> {
  const file = locate(named, env);
  const values = await readSettings(file);
  if (!values) throw invalidSettings(file, 'there is no such file; create it or name another');
  return { file, ...values };
}

function locate(named: string, env: Environment): string {
  try {
    return resolvePath(named, { cwd: '.', home: userHome(env) });
  } catch (error) {
    throw invalidSettings(named, messageOf(error));
  }
}

/** From the first folder that has settings. Where it has both spellings, both count, so no rule goes unread. */
export async function filesOf(scope: Scope, place: Place): Promise<SettingsFile[]> {
  const files: SettingsFile[] = [];
  for (const folder of foldersOf(scope, place)) {
    for (const name of FILE_NAMES) {
      const file = join(folder, name);
      const values = await readSettings(file);
      if (values) files.push({ file, ...values });
    }
    if (files.length > 0) break;
  }
  return files;
}

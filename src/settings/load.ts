import { join } from 'node:path';
import { messageOf } from '../base/errors.js';
import { type Environment, userHome } from '../base/home.js';
import { resolvePath } from '../base/paths.js';
import { invalidSettings } from './invalid.js';
import type { SettingsValues } from './parse.js';
import { readSettings } from './read.js';

export interface SettingsOptions {
  env: Environment;
  workspace: string;
  /** Read this file alone. A relative path starts at the current folder, never at the workspace. */
  settingsFile?: string;
}

/** One file's values. A file that the user names has the scope `user`, wherever it lies. */
export interface Layer extends SettingsValues {
  file: string;
  scope: 'user' | 'workspace';
}

export interface Settings {
  /** The user's first. Each is as written: whoever uses a value decides how far to trust its scope. */
  layers: Layer[];
}

export const FILE_NAMES = ['settings.json', 'settings.jsonc'];

/** Throws `invalid_settings`, with the file, the line and the cause. */
export async function loadSettings({ env, workspace, settingsFile }: SettingsOptions): Promise<Settings> {
  const named = settingsFile || env.HOLDFAST_SETTINGS_FILE;
  if (named) return { layers: [await namedLayer(locate(named, env))] };

  const user = await layersOfFirst('user', foldersOf('user', { env, workspace }));
  const project = await layersOfFirst('workspace', foldersOf('workspace', { env, workspace }));
  return { layers: [...user, ...project] };
}

/** The values of `key` that count, the user's first. */
export function valuesOf<Key extends keyof SettingsValues>(
  { layers }: Settings,
  key: Key,
): { file: string; value: NonNullable<Layer[Key]> }[] {
  return layers.flatMap((layer) => {
    const value = layer[key];
    return layer.scope === 'user' && value !== undefined && value !== null
      ? [{ file: layer.file, value }]
      : [];
  });
}

/** Holdfast's folder, then Amp's. */
export function foldersOf(scope: Layer['scope'], { env, workspace }: SettingsOptions): [string, string] {
  if (scope === 'workspace') return [join(workspace, '.holdfast'), join(workspace, '.amp')];
  const config = env.XDG_CONFIG_HOME || join(userHome(env), '.config');
  return [join(config, 'holdfast'), join(config, 'amp')];
}

function locate(named: string, env: Environment): string {
  try {
    return resolvePath(named, { cwd: '.', home: userHome(env) });
  } catch (error) {
    throw invalidSettings(named, messageOf(error));
  }
}

async function namedLayer(file: string): Promise<Layer> {
  const values = await readSettings(file);
  if (!values) throw invalidSettings(file, 'there is no such file; create it or name another');
  return { file, scope: 'user', ...values };
}

/** From the first folder that has settings. Where it has both spellings, both count, so no rule goes unread. */
async function layersOfFirst(scope: Layer['scope'], folders: string[]): Promise<Layer[]> {
  const layers: Layer[] = [];
  for (const folder of folders) {
    for (const name of FILE_NAMES) {
      const file = join(folder, name);
      const values = await readSettings(file);
      if (values) layers.push({ file, scope, ...values });
    }
    if (layers.length > 0) break;
  }
  return layers;
}

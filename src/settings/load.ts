import { filesOf, namedFile, type Place, type Scope, type SettingsFile } from './files.js';
import type { SettingsValues } from './parse.js';
import { isTrusted } from './trust/standing.js';

export interface SettingsOptions extends Place {
  /** Read this file alone. A relative path starts at the current folder, never at the workspace. */
  settingsFile?: string;
}

/** One file's values. A file that the user names has the scope `user`, wherever it lies. */
export interface Layer extends SettingsFile {
  scope: Scope;
  /** Without this, only its ask and reject rules count. */
  trusted: boolean;
}

export interface Settings {
  /** The user's first. Each is as written, so read values through `valuesOf`. */
  layers: Layer[];
}

/** Throws `invalid_settings`, with the file, the line and the cause. */
export async function loadSettings(options: SettingsOptions): Promise<Settings> {
  const { env, settingsFile } = options;
  const named = settingsFile || env.HOLDFAST_SETTINGS_FILE;
  const own = named ? [await namedFile(named, env)] : await filesOf('user', options);
  const brought = named ? [] : await filesOf('workspace', options);
  // Trust is judged on the very values that are returned, since a second read could find others.
  const trusted = brought.length > 0 && (await isTrusted(options, brought));
  return {
    layers: [
      ...own.map((file): Layer => ({ ...file, scope: 'user', trusted: true })),
      ...brought.map((file): Layer => ({ ...file, scope: 'workspace', trusted })),
    ],
  };
}

/** The values of `key` that count, the user's first. A workspace's count only while it is trusted. */
export function valuesOf<Key extends keyof SettingsValues>(
  { layers }: Settings,
  key: Key,
): { file: string; value: NonNullable<Layer[Key]> }[] {
  return layers.flatMap((layer) => {
    const value = layer[key];
    return layer.trusted && value !== undefined && value !== null ? [{ file: layer.file, value }] : [];
  });
}

import { HoldfastError } from '../../base/errors.js';

export interface LateFlags {
  json?: boolean;
  workspace?: boolean;
  settingsFile?: string;
}

/**
 * What follows a tool belongs to the tool, but people put flags last. A switch with no value cannot be an
 * argument, and to take `--settings-file` for one would quietly use the wrong file.
 */
export function takeLateFlags(
  words: readonly string[],
  switchName: 'json' | 'workspace',
): { words: string[]; flags: LateFlags } {
  const kept: string[] = [];
  const flags: LateFlags = {};
  const ahead = words.toReversed();
  for (let word = ahead.pop(); word !== undefined; word = ahead.pop()) {
    const file = /^--settings-file(?:=(.*))?$/s.exec(word);
    if (file) {
      flags.settingsFile = file[1] ?? ahead.pop();
      if (!flags.settingsFile?.trim())
        throw new HoldfastError('invalid_input', '--settings-file needs a file.');
    } else if (word === `--${switchName}` && (ahead.at(-1)?.startsWith('--') ?? true)) {
      flags[switchName] = true;
    } else {
      kept.push(word);
    }
  }
  return { words: kept, flags };
}

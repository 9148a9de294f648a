import { hasCode, messageOf } from '../../base/errors.js';
import { visibleLine } from '../../base/text.js';
import { workspaceToolbox } from '../../tools/toolbox/search-path.js';
import type { SettingsOptions } from '../load.js';
import type { Grant } from './grants.js';
import { type Standing, standingOf } from './standing.js';

/** What a run with these options goes without, and would have if the workspace were trusted. */
export function withheld({ state, grants }: Standing, options: SettingsOptions): Grant[] {
  if (state === 'trusted') return [];
  const applies = {
    settings: !(options.settingsFile || options.env.HOLDFAST_SETTINGS_FILE),
    toolbox: workspaceToolbox(options) !== undefined,
    skills: true,
  };
  return grants.filter(({ kind }) => applies[kind.origin]);
}

/** One line on what is being ignored and what to type, or none. Invalid settings are for their reader to report. */
export async function trustWarnings(options: SettingsOptions): Promise<string[]> {
  try {
    const standing = await standingOf(options);
    const titles = withheld(standing, options).map(({ kind }) => kind.title);
    if (titles.length === 0) return [];
    const why = standing.state === 'changed' ? 'has changed since it was trusted' : 'is not trusted';
    const line = `The workspace ${why}, so these are ignored: ${titles.join(', ')}. To use them, run \`holdfast trust\` in ${standing.root}`;
    return [visibleLine(line)];
  } catch (error) {
    return hasCode(error, 'invalid_settings') ? [] : [visibleLine(messageOf(error))];
  }
}

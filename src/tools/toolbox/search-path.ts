import { join } from 'node:path';
import { unless } from '../../base/files.js';
import { userHome, type Environment } from '../../base/home.js';
import { resolvePath } from '../../base/paths.js';
import type { Place } from '../../settings/files.js';
import { WORKSPACE_TOOLBOX } from '../../settings/trust/grants.js';
import { rootOf } from '../../settings/trust/standing.js';

/** The user's toolboxes, as written. They need no trust. */
export function searchPath(env: Environment): string[] {
  return (env.AMP_TOOLBOX ?? '~/.config/amp/tools').split(':').filter((entry) => entry !== '');
}

/**
 * The workspace's toolbox, unless the user has named it as their own or turned toolboxes off. Links in it stay
 * unresolved, so that a tool is started by the very path that trust looks at.
 */
export function workspaceToolbox(place: Place): string | undefined {
  const { env, workspace } = place;
  if (env.AMP_TOOLBOX === '') return undefined;
  const locate = (entry: string): string | undefined =>
    unless(['link_loop'], () => resolvePath(entry, { cwd: workspace, home: userHome(env) }));
  const isNamed = searchPath(env).map(locate).includes(locate(WORKSPACE_TOOLBOX));
  return isNamed ? undefined : join(rootOf(place), WORKSPACE_TOOLBOX);
}

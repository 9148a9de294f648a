import { constants } from 'node:fs';
import { access, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import pMap from 'p-map';
import { hasCode, ignoring, messageOf } from '../../base/errors.js';
import { userHome, type Environment } from '../../base/home.js';
import { resolvePath } from '../../base/paths.js';
import type { ToolSpec } from '../tool.js';
import { describe, type DescribeOptions } from './describe.js';
import { parseDescription } from './description.js';

const CONCURRENCY = 8;
const MAX_TOOLS_PER_FOLDER = 100;

/** Never run, even with an execute bit: some file systems set it on everything, and sh would try a README. */
const NOT_A_TOOL = /^\.|~$|\.(md|txt|jsonc?|ya?ml|toml|lockb?|log|bak|orig)$|^(readme|licen[cs]e)$/i;

interface Skipped {
  path: string;
  reason: string;
}

export interface Discovery {
  specs: ToolSpec[];
  skipped: Skipped[];
}

/** Describes every tool on the search path. Of two with one name, the earlier wins. */
export async function discoverToolboxes(options: DescribeOptions): Promise<Discovery> {
  const { paths, skipped } = await listCandidates(options);
  const outcomes = await pMap(paths, (path) => load(path, options), { concurrency: CONCURRENCY });

  const winners = new Map<string, { path: string; spec: ToolSpec }>();
  for (const outcome of outcomes.filter((found) => found !== undefined)) {
    if ('reason' in outcome) {
      skipped.push(outcome);
      continue;
    }
    const { name } = outcome.spec;
    const winner = winners.get(name);
    if (winner)
      skipped.push({ path: outcome.path, reason: `${winner.path} comes first and is also called ${name}.` });
    else winners.set(name, outcome);
  }
  const specs = [...winners.values()].map(({ spec }) => spec);
  return { specs: specs.sort((a, b) => (a.name < b.name ? -1 : 1)), skipped };
}

function searchPath(env: Environment): string[] {
  return (env.AMP_TOOLBOX ?? '~/.config/amp/tools').split(':').filter((entry) => entry !== '');
}

async function listCandidates({
  workspace,
  env,
}: DescribeOptions): Promise<{ paths: string[]; skipped: Skipped[] }> {
  const paths = new Set<string>();
  const skipped: Skipped[] = [];
  for (const entry of searchPath(env)) {
    try {
      const folder = resolvePath(entry, { cwd: workspace, home: userHome(env) });
      const names = (await readdir(folder, { withFileTypes: true }))
        .filter((file) => !file.isDirectory() && !NOT_A_TOOL.test(file.name))
        .map((file) => file.name)
        .sort();
      for (const name of names.slice(0, MAX_TOOLS_PER_FOLDER)) paths.add(join(folder, name));
      if (names.length > MAX_TOOLS_PER_FOLDER) {
        const reason = `Only the first ${MAX_TOOLS_PER_FOLDER} of its ${names.length} files were tried. Split the folder.`;
        skipped.push({ path: folder, reason });
      }
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'ENOTDIR')) skipped.push({ path: entry, reason: messageOf(error) });
      else if (env.AMP_TOOLBOX)
        skipped.push({ path: entry, reason: 'There is no such folder. Check AMP_TOOLBOX.' });
    }
  }
  return { paths: [...paths], skipped };
}

async function load(
  path: string,
  options: DescribeOptions,
): Promise<{ path: string; spec: ToolSpec } | Skipped | undefined> {
  try {
    const stats = await stat(path).catch(ignoring('ENOENT'));
    if (!stats) return { path, reason: 'It is a link to a file that does not exist.' };
    if (!stats.isFile()) return undefined;
    const isExecutable = await access(path, constants.X_OK).then(() => true, ignoring('EACCES'));
    if (!isExecutable) return { path, reason: 'It is not executable. Run chmod +x on it.' };
    return { path, spec: parseDescription(await describe(path, options), path) };
  } catch (error) {
    return { path, reason: messageOf(error) };
  }
}

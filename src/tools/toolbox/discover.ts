import { constants } from 'node:fs';
import { access, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import pMap from 'p-map';
import { hasCode, HoldfastError, ignoring, messageOf } from '../../base/errors.js';
import { userHome } from '../../base/home.js';
import { resolvePath } from '../../base/paths.js';
import { SKILL_TOOLBOXES } from '../../settings/trust/grants.js';
import { isTrusted, rootOf } from '../../settings/trust/standing.js';
import type { Skill } from '../skills/find.js';
import type { ToolSpec } from '../tool.js';
import { describe, type DescribeOptions } from './describe.js';
import { parseDescription } from './description.js';
import { searchPath, workspaceToolbox } from './search-path.js';
import { readSubagent } from './subagent.js';

const CONCURRENCY = 8;
const MAX_TOOLS_PER_FOLDER = 100;

/** Never run, even with an execute bit: some file systems set it on everything, and sh would try a README. */
const NOT_A_TOOL =
  /^\.|~$|\.(txt|jsonc?|ya?ml|toml|lockb?|log|bak|orig)$|^(readme|licen[cs]e|changelog|agents?|claude)(\.md)?$/i;
const MARKDOWN = /\.md$/i;

interface Skipped {
  path: string;
  reason: string;
  /** All that it lacks is `holdfast trust`. */
  untrusted?: boolean;
}

interface Candidate {
  path: string;
  broughtBy?: string;
  /** The name of the skill that bundles it. */
  skill?: string;
}

export interface Discovery {
  specs: ToolSpec[];
  skipped: Skipped[];
}

/** Describes every tool on the search path, the workspace's, then the skills'. Of two with one name, the earlier wins. */
export async function discoverToolboxes(options: DescribeOptions, skills: Skill[] = []): Promise<Discovery> {
  const { candidates, skipped } = await listCandidates(options);
  for (const skill of skills) candidates.push(...(await listBundled(skill, skipped)));
  const outcomes = await pMap(candidates, (candidate) => load(candidate, options), {
    concurrency: CONCURRENCY,
  });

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

async function listCandidates(
  options: DescribeOptions,
): Promise<{ candidates: Candidate[]; skipped: Skipped[] }> {
  const { workspace, env } = options;
  const own = new Set<string>();
  const skipped: Skipped[] = [];
  for (const entry of searchPath(env)) {
    try {
      const folder = resolvePath(entry, { cwd: workspace, home: userHome(env) });
      for (const path of await listFolder(folder, skipped)) own.add(path);
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'ENOTDIR')) skipped.push({ path: entry, reason: messageOf(error) });
      else if (env.AMP_TOOLBOX)
        skipped.push({ path: entry, reason: 'There is no such folder. Check AMP_TOOLBOX.' });
    }
  }
  const brought = await listBrought(options, skipped);
  return { candidates: [...[...own].map((path) => ({ path })), ...brought], skipped };
}

/** Describing a tool runs it, so those of a workspace that is not trusted get no further than this. */
async function listBrought(options: DescribeOptions, skipped: Skipped[]): Promise<Candidate[]> {
  const folder = workspaceToolbox(options);
  if (!folder) return [];
  const paths = await listIfPresent(folder, skipped);
  if (paths.length === 0) return [];

  const root = rootOf(options);
  if (await isTrusted(options)) return paths.map((path) => ({ path, broughtBy: root }));
  // Its Markdown is not opened, and most of that is no subagent.
  skipped.push(...paths.filter((path) => !MARKDOWN.test(path)).map((path) => untrusted(path, root)));
  return [];
}

async function listBundled(
  { name, folder, trusted, broughtBy }: Skill,
  skipped: Skipped[],
): Promise<Candidate[]> {
  const paths: string[] = [];
  for (const toolbox of SKILL_TOOLBOXES) paths.push(...(await listIfPresent(join(folder, toolbox), skipped)));
  if (trusted) return paths.map((path) => ({ path, broughtBy, skill: name }));
  const reason =
    'Your settings name its folder by a relative path, so any workspace could supply it. Use a full path.';
  skipped.push(...paths.map((path) => (broughtBy ? untrusted(path, broughtBy) : { path, reason })));
  return [];
}

function untrusted(path: string, root: string): Skipped {
  const reason = `The workspace is not trusted as it is now. Run \`holdfast trust\` in ${root}`;
  return { path, reason, untrusted: true };
}

function listIfPresent(folder: string, skipped: Skipped[]): Promise<string[]> {
  return listFolder(folder, skipped).catch((error: unknown) => {
    if (!hasCode(error, 'ENOENT', 'ENOTDIR')) skipped.push({ path: folder, reason: messageOf(error) });
    return [];
  });
}

async function listFolder(folder: string, skipped: Skipped[]): Promise<string[]> {
  const names = (await readdir(folder, { withFileTypes: true }))
    .filter((file) => !file.isDirectory() && !NOT_A_TOOL.test(file.name))
    .map((file) => file.name)
    .sort();
  if (names.length > MAX_TOOLS_PER_FOLDER) {
    const reason = `Only the first ${MAX_TOOLS_PER_FOLDER} of its ${names.length} files were tried. Split the folder.`;
    skipped.push({ path: folder, reason });
  }
  return names.slice(0, MAX_TOOLS_PER_FOLDER).map((name) => join(folder, name));
}

async function load(
  { path, broughtBy, skill }: Candidate,
  options: DescribeOptions,
): Promise<{ path: string; spec: ToolSpec } | Skipped | undefined> {
  try {
    const stats = await stat(path).catch(ignoring('ENOENT'));
    if (!stats) return { path, reason: 'It is a link to a file that does not exist.' };
    if (!stats.isFile()) return undefined;
    const spec = MARKDOWN.test(path) ? await readSubagent(path) : await describeProgram(path, options);
    if (!spec) return undefined;
    if (skill) spec.description = `Load the skill "${skill}" before you use this. ${spec.description}`;
    if (broughtBy && spec.source.type === 'toolbox') spec.source.broughtBy = broughtBy;
    return { path, spec };
  } catch (error) {
    return { path, reason: messageOf(error) };
  }
}

async function describeProgram(path: string, options: DescribeOptions): Promise<ToolSpec> {
  const isExecutable = await access(path, constants.X_OK).then(() => true, ignoring('EACCES'));
  if (!isExecutable) throw new HoldfastError('invalid_tool', 'It is not executable. Run chmod +x on it.');
  return parseDescription(await describe(path, options), path);
}

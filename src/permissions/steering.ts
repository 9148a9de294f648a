import { relative } from 'node:path';
import { isInside } from '../base/paths.js';
import type { Surroundings } from './surroundings.js';

/** The first that a folder has is its instruction file. */
export const INSTRUCTION_FILES = ['AGENTS.md', 'AGENT.md', 'CLAUDE.md'];

/** At any depth. */
export const STEERING_NAMES = [
  '.holdfast',
  '.amp',
  '.agents',
  '.claude',
  '.git',
  '.vscode/settings.json',
  '.mcp.json',
  ...INSTRUCTION_FILES,
];

/** Any of these may be a link to an innocent name. */
const LINKED = [
  ...STEERING_NAMES,
  '.holdfast/settings.json',
  '.amp/settings.json',
  '.agents/skills',
  '.git/hooks',
];

/** Whether a write to this file of the workspace could change what the agent is told or allowed. */
export function steers(
  { typed, real: path }: { typed: string; real: string },
  { workspace, steering, resolve }: Surroundings,
): boolean {
  const root = resolve(workspace) ?? workspace;
  const ways = [relative(workspace, typed), relative(root, path)];
  if (ways.some(hasSteeringName)) return true;
  // `HEAD` would make a repository of its folder, and git would obey the `config` beside it.
  if (ways.some((way) => fold(`/${way}`).endsWith('/head'))) return true;
  return [...LINKED.map((name) => `${root}/${name}`), ...steering].some((place) => {
    const real = fold(resolve(place) ?? place);
    return isInside(real, fold(path)) && isInside(fold(root), real);
  });
}

export function hasSteeringName(way: string): boolean {
  const folded = fold(`/${way}/`);
  return STEERING_NAMES.some((name) => folded.includes(`/${name.toLowerCase()}/`));
}

/** As a file system that ignores case compares names. */
function fold(path: string): string {
  return path
    .normalize()
    .replace(/\p{Cf}/gu, '')
    .toUpperCase()
    .toLowerCase();
}

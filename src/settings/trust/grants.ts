// What a workspace brings that counts only once a person has trusted it.
import { join, normalize, relative, resolve } from 'node:path';
import { sha256 } from '../../base/hash.js';
import { isInside } from '../../base/paths.js';
import type { Rule } from '../../permissions/rule.js';
import type { SettingsFile } from '../files.js';
import type { SettingsValues } from '../parse.js';
import { Survey, type Item } from './survey.js';

export const WORKSPACE_TOOLBOX = '.agents/tools';
export const SKILL_FOLDERS = ['.agents/skills', '.claude/skills'];
export const SKILL_TOOLBOXES = ['tools', 'toolbox'];
const SKILL_PARTS = [...SKILL_TOOLBOXES, 'mcp.json'];

interface Workspace {
  /** Its real path. */
  root: string;
  settings: SettingsFile[];
  survey: Survey;
}

export interface Kind {
  /** As in "Ignoring the workspace's …". */
  title: string;
  /** Where it is declared. A named settings file, or AMP_TOOLBOX, can make a kind moot. */
  origin: 'settings' | 'toolbox' | 'skills';
  find: (workspace: Workspace) => Item[] | Promise<Item[]>;
}

/** To put something more under trust, add it here. */
const KINDS: Kind[] = [
  { title: 'allow and delegate rules', origin: 'settings', find: rules },
  setting('notify'),
  setting('mcpServers'),
  setting('skills.path'),
  { title: 'delegate and notify programs', origin: 'settings', find: programs },
  { title: 'toolbox', origin: 'toolbox', find: ({ survey }) => survey.items([WORKSPACE_TOOLBOX]) },
  { title: 'skill tools and servers', origin: 'skills', find: skillParts },
];

export interface Grant {
  kind: Kind;
  items: Item[];
}

/** Throws when the files cannot be read, or are past the limits. */
export async function findGrants(root: string, settings: SettingsFile[]): Promise<Grant[]> {
  const workspace = { root, settings, survey: new Survey(root) };
  const grants: Grant[] = [];
  for (const kind of KINDS) grants.push({ kind, items: await kind.find(workspace) });
  return grants.filter(({ items }) => items.length > 0);
}

export function digestOf(grants: Grant[]): string {
  return sha256(JSON.stringify(grants.map(({ items }) => items.map(({ name, digest }) => [name, digest]))));
}

function setting(key: keyof SettingsValues): Kind {
  return {
    title: `${key} setting`,
    origin: 'settings',
    find: ({ root, settings }) =>
      settings.flatMap((values) =>
        values[key] === undefined ? [] : [written(`${key} in ${relative(root, values.file)}`, values[key])],
      ),
  };
}

/** The first match decides, so every rule above one that loosens is part of what that one means. */
function rules({ root, settings }: Workspace): Item[] {
  const all = settings.flatMap(({ file, permissions }) =>
    permissions.map((rule, index) => ({ rule, name: `rule ${index} in ${relative(root, file)}` })),
  );
  const last = all.findLastIndex(({ rule }) => rule.action === 'allow' || rule.action === 'delegate');
  return all.slice(0, last + 1).map(({ name, rule }) => written(name, withoutNotes(rule)));
}

function withoutNotes({ action, tool, matches, context, to }: Rule): unknown {
  return { action, tool, matches, context, to };
}

function written(name: string, value: unknown): Item {
  const detail = JSON.stringify(value);
  return { name, detail, digest: sha256(detail) };
}

function programs({ root, settings, survey }: Workspace): Promise<Item[]> {
  const named = settings.flatMap(({ permissions, notify }) => [
    ...permissions.map(({ to }) => to),
    notify?.[0],
  ]);
  const paths = named.flatMap((program) => (program?.includes('/') ? [program] : []));
  return survey.items(within(root, paths));
}

/** Trust and the search for skills both use this, so that they look at the same folders. */
export function skillPathEntries({ 'skills.path': value = [] }: SettingsValues): string[] {
  const entries = [value].flat().flatMap((path) => path.split(':'));
  return entries.filter((entry) => entry !== '').map((entry) => normalize(entry));
}

function skillParts({ root, settings, survey }: Workspace): Promise<Item[]> {
  const named = settings.flatMap(skillPathEntries);
  const skills = within(root, [...SKILL_FOLDERS, ...named]).flatMap((folder) => survey.children(folder));
  return survey.items(skills.flatMap((skill) => SKILL_PARTS.map((part) => join(skill, part))));
}

/** Those of the paths that are the workspace's, from its root, each once. */
function within(root: string, paths: string[]): string[] {
  const inside = paths.filter((path) => path !== '' && isInside(root, resolve(root, path)));
  return [...new Set(inside.map((path) => (path.startsWith('/') ? relative(root, path) : path)))];
}

import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { hasCode, HoldfastError, messageOf } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { isSet, type Markdown, readMarkdown, textOf } from '../../instructions/markdown.js';
import { Reach } from '../../instructions/reach.js';
import type { SettingsOptions } from '../../settings/load.js';
import { type SkillPlace, skillPlaces } from './places.js';

export const SKILL_FILE = 'SKILL.md';
const MAX_SKILLS = 200;
const MAX_NAME_LENGTH = 64;
const MAX_DESCRIPTION_LENGTH = 1024;

export interface Skill {
  name: string;
  description: string;
  /** For a workspace's skill, links stay unresolved: this is the very path that trust looks at. */
  folder: string;
  /** Whether its tools and servers may run. */
  trusted: boolean;
  /** The workspace that it comes from, whose trust must be checked again before anything of it runs. */
  broughtBy?: string;
  /** The user's, and out of the workspace's hands, so its links are followed and its files may be read. */
  own: boolean;
}

export interface FoundSkills {
  skills: Skill[];
  skipped: { path: string; reason: string }[];
}

type Candidate = Pick<SkillPlace, 'folder' | 'owner'>;

/** The skills that the model may load, by name. Of two with one name, the earlier wins. */
export async function findSkills(options: SettingsOptions): Promise<FoundSkills> {
  const reach = new Reach(options);
  const skipped: FoundSkills['skipped'] = [];
  const skills: Skill[] = [];
  const winners = new Map<string, string>();
  for (const candidate of listCandidates(await skillPlaces(options, reach), reach, skipped)) {
    const path = join(candidate.folder, SKILL_FILE);
    try {
      const { skill, hidden } = await load(candidate, reach);
      const winner = winners.get(skill.name);
      if (winner) throw badSkill(`${winner} comes first and is also called ${skill.name}.`);
      winners.set(skill.name, path);
      if (!hidden) skills.push(skill);
    } catch (error) {
      skipped.push({ path, reason: messageOf(error) });
    }
  }
  return { skills: skills.sort((a, b) => (a.name < b.name ? -1 : 1)), skipped };
}

export async function readSkill(
  { folder, own }: Pick<Skill, 'folder' | 'own'>,
  reach: Reach,
): Promise<Markdown> {
  const path = join(folder, SKILL_FILE);
  if (!own && reach.real(path) !== path) await reach.requireReadable(reach.root, path);
  return readMarkdown(path);
}

/** Each folder once, since people link one tool's skills into another's. */
function listCandidates(places: SkillPlace[], reach: Reach, skipped: FoundSkills['skipped']): Candidate[] {
  const candidates = new Map<string, Candidate>();
  for (const { folder: parent, owner, named } of places) {
    try {
      for (const folder of readdirSync(parent)
        .sort()
        .map((name) => join(parent, name))) {
        if (!existsSync(join(folder, SKILL_FILE))) continue;
        const real = reach.real(folder);
        const earlier = candidates.get(real);
        // A workspace's link to a skill of the user's does not make it the workspace's.
        if (earlier && (earlier.owner === 'user' || owner !== 'user' || reach.isBrought(real))) continue;
        candidates.set(real, { folder: reach.isBrought(folder) ? folder : real, owner });
      }
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'ENOTDIR')) skipped.push({ path: parent, reason: messageOf(error) });
      else if (named) skipped.push({ path: parent, reason: 'There is no such folder. Check skills.path.' });
    }
  }
  const all = [...candidates.values()];
  const firstOver = all[MAX_SKILLS];
  if (firstOver)
    skipped.push({
      path: firstOver.folder,
      reason: `Only the first ${MAX_SKILLS} of ${all.length} skills were tried.`,
    });
  return all.slice(0, MAX_SKILLS);
}

async function load({ folder, owner }: Candidate, reach: Reach): Promise<{ skill: Skill; hidden: boolean }> {
  const own = owner === 'user' && !reach.isBrought(folder);
  const { fields } = await readSkill({ folder, own }, reach);
  const name = textOf(fields, 'name') || basename(folder);
  const description = shorten(textOf(fields, 'description'), MAX_DESCRIPTION_LENGTH);
  if (name.length > MAX_NAME_LENGTH) throw badSkill(`Its name is over ${MAX_NAME_LENGTH} characters.`);
  if (description === '')
    throw badSkill('It has no description. Begin the file with "description: ..." between two lines of ---.');

  const standing =
    owner === 'workspace'
      ? { trusted: await reach.isTrusted(), broughtBy: reach.root }
      : { trusted: owner === 'user' };
  return {
    skill: { name, description, folder, own, ...standing },
    hidden: isSet(fields, 'disable-model-invocation'),
  };
}

function badSkill(reason: string): HoldfastError {
  return new HoldfastError('invalid_skill', reason);
}

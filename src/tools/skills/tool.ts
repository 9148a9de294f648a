import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { HoldfastError, messageOf } from '../../base/errors.js';
import { unless } from '../../base/files.js';
import { shorten, visibleLine } from '../../base/text.js';
import { Reach } from '../../instructions/reach.js';
import { defineBuiltin } from '../builtin/define.js';
import type { ListedSkill, Tool, ToolSpec } from '../tool.js';
import { readSkill, type Skill, SKILL_FILE } from './find.js';

const MAX_LISTED = 100;
const UNLISTED = /^\.|^(node_modules|__pycache__)$/;

/** The `skill` tool, if there is any skill. Folders go in its source, which the model is not sent. */
export function skillSpecs(skills: Skill[]): ToolSpec[] {
  if (skills.length === 0) return [];
  const { spec } = skillTool([]);
  const list = skills.map(({ name, description }) => `- ${name}: ${description}`);
  return [
    {
      ...spec,
      description: [spec.description, ...list].join('\n'),
      source: { type: 'builtin', skills: skills.map(({ name, folder, own }) => ({ name, folder, own })) },
    },
  ];
}

/** The folders of the user's own skills, which a run may read unasked. None is in the workspace's hands. */
export function skillFolders(specs: readonly ToolSpec[]): string[] {
  const skills = specs.flatMap(({ source }) => (source.type === 'builtin' ? (source.skills ?? []) : []));
  return skills.filter(({ own }) => own).map(({ folder }) => folder);
}

export function skillTool(skills: ListedSkill[]): Tool {
  return defineBuiltin({
    name: 'skill',
    description:
      'Load a skill: instructions for one kind of work. When the work fits one of these, load it first and follow it.',
    schema: z.strictObject({
      name: z.string().describe('As listed.'),
      arguments: z.string().optional().describe('What the skill is to work on, if it takes anything.'),
    }),
    idempotent: true,
    ordered: false,

    async plan({ name, arguments: given = '' }, context) {
      const skill = skills.find((each) => each.name === name);
      if (!skill) {
        const names = skills.map((each) => each.name).join(', ');
        throw new HoldfastError(
          'unknown_skill',
          `There is no skill called ${shorten(name, 128)}. The skills are: ${names}.`,
        );
      }
      return {
        type: 'function',
        timeoutMs: 60_000,
        whole: true,
        run: async () => ({ content: await load(skill, given, new Reach(context)), isError: false }),
      };
    },
  });
}

async function load(skill: ListedSkill, given: string, reach: Reach): Promise<string> {
  const { name, folder } = skill;
  const { body } = await readSkill(skill, reach).catch((error: unknown) => {
    throw new HoldfastError('invalid_skill', `Cannot load ${join(folder, SKILL_FILE)}. ${messageOf(error)}`);
  });
  const files = listFiles(folder);
  return [
    `<skill name=${JSON.stringify(name)}>\n${body}\n</skill>`,
    // Said once rather than put in place, since a body may name them any number of times.
    ...(given ? [`Its arguments ($ARGUMENTS): ${given}`] : []),
    `Its relative paths start at ${folder}`,
    ...(files.length > 0 ? [`Its files:\n${files.join('\n')}`] : []),
  ].join('\n\n');
}

/** The nearest first, so that a cut falls on the deepest. */
function listFiles(root: string): string[] {
  const files: string[] = [];
  const folders = [''];
  for (const [index, folder] of folders.entries()) {
    const entries = unless(['EACCES'], () => readdirSync(join(root, folder), { withFileTypes: true })) ?? [];
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const name = join(folder, entry.name);
      if (UNLISTED.test(entry.name) || name === SKILL_FILE) continue;
      if (entry.isDirectory()) folders.push(name);
      else files.push(visibleLine(name));
    }
    if (files.length > MAX_LISTED || index > MAX_LISTED) return [...files.slice(0, MAX_LISTED), '(and more)'];
  }
  return files;
}

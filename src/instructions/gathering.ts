import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { HoldfastError, messageOf } from '../base/errors.js';
import { isInside } from '../base/paths.js';
import { shorten, visibleLine } from '../base/text.js';
import { INSTRUCTION_FILES } from '../permissions/steering.js';
import { requireReadable } from '../sandbox/boundary.js';
import { repositoryOf } from '../workspace/repository.js';
import { Globber, splitGlob } from './globs.js';
import { isSet, listOf, readMarkdown } from './markdown.js';
import { mentionsIn } from './mentions.js';
import type { Reach } from './reach.js';

const MAX_FILES = 100;
const MAX_DEPTH = 5;
const MAX_CHARACTERS = 200_000;
const MAX_MENTIONS = 500;
const MAX_WARNINGS = 10;

interface Lead {
  path: string;
  /** How many includes led here. */
  depth: number;
  /** The folder that it may not lead out of. The user's own files have none. */
  bound: string | undefined;
}

export interface Instruction extends Lead {
  body: string;
  /** It waits until a file that matches one of these is read. */
  globs: string[];
}

export interface Gathered {
  instructions: Instruction[];
  warnings: string[];
}

/** One walk through instruction files and what they include. Each file is taken once, under its real path. */
export class Gathering {
  readonly #reach: Reach;
  readonly #globber = new Globber();
  readonly #seen = new Set<string>();
  readonly #waiting: Instruction[] = [];
  #found: Gathered = { instructions: [], warnings: [] };
  #characters = 0;

  constructor(reach: Reach) {
    this.#reach = reach;
  }

  /** Adds the folder's file, if it has one. */
  async addFolder(folder: string, bound?: string): Promise<void> {
    const path = INSTRUCTION_FILES.map((name) => join(folder, name)).find(
      (file) => existsSync(file) && !statSync(file).isDirectory(),
    );
    if (path) await this.#add({ path, depth: 0, bound });
  }

  /** Adds the files that have been waiting for one like this. */
  async addMatching(file: string): Promise<void> {
    // The list grows as the files that are let in include others.
    for (const instruction of this.#waiting) {
      await this.#attempt(instruction.path, async () => {
        if (await this.#applies(instruction, file)) await this.#accept(instruction);
      });
    }
  }

  /** What was added since the last time. */
  take(): Gathered {
    const found = this.#found;
    this.#found = { instructions: [], warnings: [] };
    this.#characters = 0;
    return found;
  }

  async #add(lead: Lead): Promise<void> {
    await this.#attempt(lead.path, async () => {
      const reach = this.#reach;
      const path = reach.real(lead.path);
      if (this.#seen.has(path) || (lead.depth > 0 && !statSync(path).isFile())) return;
      requireReadable(reach.boundary, path);
      if (lead.depth > MAX_DEPTH) throw pastLimit(`Includes nest more than ${MAX_DEPTH} deep.`);
      if (this.#seen.size >= MAX_FILES) throw pastLimit(`There are over ${MAX_FILES} instruction files.`);

      const bound = lead.bound ?? (reach.isBrought(lead.path) ? reach.root : undefined);
      const isFoldersOwn = dirname(path) === dirname(lead.path) && INSTRUCTION_FILES.includes(basename(path));
      if (bound && !(lead.depth === 0 && isFoldersOwn)) await reach.requireReadable(bound, lead.path);
      this.#seen.add(path);

      const { fields, body } = await readMarkdown(path);
      const globs = isSet(fields, 'alwaysapply') ? [] : (listOf(fields, 'globs') ?? []);
      // A file of the user's may be a link into the workspace, whose text then says what is included.
      const onward = bound ?? (reach.isBrought(path) ? reach.root : undefined);
      const instruction = { path, depth: lead.depth, bound: onward, body, globs };
      if (globs.length > 0) this.#waiting.push(instruction);
      else await this.#accept(instruction);
    });
  }

  async #accept(instruction: Instruction): Promise<void> {
    const { path, body, depth, bound } = instruction;
    if (body === '') return;
    if (this.#characters + body.length > MAX_CHARACTERS)
      throw pastLimit(`The instructions would come to over ${MAX_CHARACTERS} characters.`);
    this.#characters += body.length;
    this.#found.instructions.push(instruction);

    const mentions = mentionsIn(body);
    if (mentions.length > MAX_MENTIONS)
      this.#warn(`Only the first ${MAX_MENTIONS} mentions in ${path} count.`);
    for (const mention of mentions.slice(0, MAX_MENTIONS)) {
      await this.#attempt(`@${mention} in ${path}`, async () => {
        for (const file of await this.#filesNamed(mention, instruction))
          await this.#add({ path: file, depth: depth + 1, bound });
      });
    }
  }

  async #filesNamed(mention: string, { path, bound }: Instruction): Promise<string[]> {
    const locate = (name: string): string =>
      name.startsWith('~/') ? join(this.#reach.home, name.slice(2)) : resolve(dirname(path), name);
    if (existsSync(locate(mention))) return [locate(mention)];
    const { base, glob } = splitGlob(mention) ?? {};
    if (base === undefined || !glob) return [];
    if (bound) await this.#reach.requireWithin(bound, this.#reach.real(locate(base)));
    return this.#globber.expand(locate(base), glob);
  }

  async #applies({ path, globs }: Instruction, file: string): Promise<boolean> {
    // The folders above the project are no part of a name: `app/**` is not all of a project at /app.
    const project = repositoryOf(this.#reach.root)?.root ?? this.#reach.root;
    for (const written of globs) {
      const [, way, rest = ''] = /^((?:\.\.?\/)*)([^]*)/.exec(written) ?? [];
      const top = isInside(project, file) && !written.startsWith(project) ? project : '/';
      const base = way ? resolve(dirname(path), way) : top;
      const glob = way ? rest : `**/${rest.replace(/^\//, '')}`;
      if (!isInside(base, file)) continue;
      if ((await this.#globber.filter([relative(base, file)], glob)).length > 0) return true;
    }
    return false;
  }

  async #attempt(subject: string, work: () => Promise<void>): Promise<void> {
    await work().catch((error: unknown) => {
      this.#warn(`Left ${shorten(subject, 300)} out of the instructions. ${messageOf(error)}`);
    });
  }

  #warn(warning: string): void {
    const { warnings } = this.#found;
    if (warnings.length < MAX_WARNINGS) warnings.push(visibleLine(warning));
    else warnings[MAX_WARNINGS] = 'More files were left out of the instructions.';
  }
}

export function present(instructions: Pick<Instruction, 'path' | 'body'>[]): string {
  return instructions
    .map(({ path, body }) => `<instructions file=${JSON.stringify(path)}>\n${body}\n</instructions>`)
    .join('\n\n');
}

function pastLimit(reason: string): HoldfastError {
  return new HoldfastError('too_large', reason);
}

import {
  type AndOr,
  type Command,
  forEachChild,
  parse,
  type Redirected,
  type Redirection,
  type SyntaxNode,
} from 'unbash';
import { checkNesting } from '../limits.js';
import { either, type Folders, foldersAfter, type Terrain } from './folders.js';
import { hazardOf } from './hazards.js';
import { isFree, type Target, targetOf } from './redirections.js';

/** A simple command, or a piece of syntax that can do harm without being one. */
export interface Part {
  /** As written. */
  text: string;
  command?: Command;
  /** `text` without the free redirections that end it, such as `2>&1`. */
  bare?: string;
  /** Why no wildcard can vouch for it. */
  hazard?: string;
  folders?: Folders;
  /** Where it leaves the shell if it succeeds. */
  destination?: Folders;
}

/** The files that some parts are redirected to and from. */
export interface Plumbing {
  parts: Part[];
  targets: Target[];
}

export interface Line {
  parts: Part[];
  plumbing: Plumbing[];
  /** All but the simple commands. Lines of one shape can be compared part for part. */
  shape: string;
  /** The first syntax error. The parts are then only a guess. */
  error: string | undefined;
}

const NOWHERE: Terrain = { home: undefined, hasCdPath: false, resolve: () => undefined };
const NESTS = new Set(['Script', 'CompoundList', 'ParameterExpansion', 'ArithmeticExpansion']);
const REPEATS = new Set(['For', 'ArithmeticFor', 'Select', 'While', 'Function']);

/** Throws `PastLimit` for a line that nests too deep. */
export function parseLine(text: string, start?: { folders: Folders; terrain: Terrain }): Line {
  const reader = new LineReader(text, start?.folders, start?.terrain ?? NOWHERE);
  reader.visit(parse(text));
  const { parts, plumbing, shape, error } = reader;
  return { parts: parts.length > 0 ? parts : [{ text }], plumbing, shape: JSON.stringify(shape), error };
}

/** Walks the syntax in the order that the shell runs it, keeping track of the folder. */
class LineReader {
  readonly parts: Part[] = [];
  readonly plumbing: Plumbing[] = [];
  readonly shape: unknown[] = [];
  error: string | undefined;
  #source: string;
  #folders: Folders;
  readonly #terrain: Terrain;
  #depth = -1;
  #inCommand = false;

  constructor(source: string, folders: Folders, terrain: Terrain) {
    this.#source = source;
    this.#folders = folders;
    this.#terrain = terrain;
  }

  readonly visit = (node: SyntaxNode): void => {
    const [source, depth, inCommand] = [this.#source, this.#depth, this.#inCommand];
    if (NESTS.has(node.type)) checkNesting(++this.#depth);
    if (node.type === 'Script') {
      this.#source = node.source ?? source;
      this.#inCommand = false;
      this.error ??= node.errors?.[0]?.message;
    }
    if ('script' in node && !node.script) this.error ??= 'a substitution cannot be read';
    if (node.type === 'HereDocBody') this.shape.push(node.text);

    const isShape = !this.#inCommand;
    if (isShape) this.shape.push(outlineOf(node));
    const hazard = hazardOf(node, this.#textOf(node));
    if (node.type === 'Command') this.#command(node, hazard);
    else {
      if (hazard) this.parts.push({ text: this.#textOf(node), hazard });
      this.#structure(node);
    }
    if (isShape) this.shape.push(')');
    [this.#source, this.#depth, this.#inCommand] = [source, depth, inCommand];
  };

  #structure(node: SyntaxNode): void {
    const before = this.#folders;
    if (node.type === 'AndOr') this.#andOr(node);
    else if (node.type === 'Redirected') this.#redirected(node);
    else if (REPEATS.has(node.type)) this.#repeated(node);
    else forEachChild(node, this.visit);
    if (node.type === 'Subshell') this.#folders = before;
  }

  #command(command: Command, hazard: string | undefined): void {
    const folders = this.#folders;
    const last = command.suffix.findLast((item) => item.type !== 'Redirect' || !isFree(item)) ?? command.name;
    const part: Part = {
      text: this.#textOf(command),
      bare: this.#source.slice(command.pos, (last ?? command).end),
      command,
      hazard,
      folders,
      destination: foldersAfter(command, folders, this.#terrain),
    };
    this.parts.push(part);
    this.#plumb([part], command.redirects, folders);
    this.#inCommand = true;
    forEachChild(command, this.visit);
    this.#folders = either(this.#folders, part.destination);
  }

  /** In `cd a && b`, `b` runs in `a` for certain. After any `||` nothing is certain. */
  #andOr({ commands, operators }: AndOr): void {
    let visited = this.#folders;
    let isCertain = true;
    for (const [index, command] of commands.entries()) {
      const first = this.parts.length;
      this.visit(command);
      visited = either(visited, this.#folders);
      isCertain &&= operators[index] === '&&';
      if (!isCertain) this.#folders = visited;
      else if (command.type === 'Command') this.#folders = this.parts[first]?.destination;
    }
  }

  #redirected(node: Redirected): void {
    const [first, folders] = [this.parts.length, this.#folders];
    this.visit(node.command);
    if (this.parts.length === first) this.parts.push({ text: this.#textOf(node) });
    this.#plumb(this.parts.slice(first), node.redirects, folders);
    // The redirections are expanded before the commands run.
    const after = this.#folders;
    this.#folders = folders;
    node.redirects.forEach(this.visit);
    this.#folders = after;
  }

  /** A body that moves starts its next round somewhere else. */
  #repeated(node: SyntaxNode): void {
    const [firstPart, firstPlumbing, before] = [this.parts.length, this.plumbing.length, this.#folders];
    forEachChild(node, this.visit);
    if (this.#folders === before) return;
    this.#folders = undefined;
    for (const part of this.parts.slice(firstPart)) part.folders = undefined;
    for (const { targets } of this.plumbing.slice(firstPlumbing)) {
      for (const target of targets) target.paths = undefined;
    }
  }

  #plumb(parts: Part[], redirections: readonly Redirection[], folders: Folders): void {
    const targets = redirections.flatMap((one) => targetOf(one, { folders, home: this.#terrain.home }));
    if (targets.length > 0) this.plumbing.push({ parts, targets });
  }

  #textOf({ pos, end }: SyntaxNode): string {
    return this.#source.slice(pos, end);
  }
}

function outlineOf(node: SyntaxNode): unknown {
  if (node.type === 'Word') return node.text;
  if (node.type === 'Statement') return node.background ? '&' : ';';
  if (node.type === 'While') return node.kind;
  if ('operators' in node) return node.operators;
  return 'operator' in node ? node.operator : node.type;
}

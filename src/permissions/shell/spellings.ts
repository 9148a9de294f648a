import { basename } from 'node:path';
import { checkNesting } from '../limits.js';
import { type Part, parseLine } from './line.js';
import { plainWords } from './words.js';
import { unwrap } from './wrappers.js';

const GIT_OPTION_WITH_VALUE = /^(-[Cc]|--(git-dir|work-tree|namespace|config-env|attr-source))$/;

/** A part as written, in its plain form, and as each command that it wraps. Throws `PastLimit`. */
export function spellingsOf(part: Part): string[] {
  const spellings = new Set<string>();

  function addPart({ text, command }: Part, depth: number): void {
    spellings.add(text);
    if (!command?.name) return;
    const input = command.redirects.flatMap((redirection) => {
      if (redirection.type === 'HereDoc') return [redirection.body.text];
      return redirection.type === 'HereString' && redirection.target ? [redirection.target.value] : [];
    });
    addWords([command.name, ...command.args].flatMap(plainWords), input, depth);
  }

  function addWords([path, ...args]: string[], input: string[], depth: number): void {
    if (path === undefined) return;
    checkNesting(depth);
    const program = basename(path);
    spellings.add([path, ...args].join(' ')).add([program, ...args].join(' '));
    if (program === 'git') spellings.add([program, ...withoutGitOptions(args)].join(' '));
    for (const wrapped of unwrap(program, args, input)) {
      if ('words' in wrapped) addWords(wrapped.words, input, depth + 1);
      else addLine(wrapped.line, depth + 1);
    }
  }

  // `eval "$(eval ...)"` shows each inner line again at every level.
  const lines = new Set<string>();
  function addLine(line: string, depth: number): void {
    if (lines.has(line)) return;
    lines.add(line);
    spellings.add(line);
    for (const inner of parseLine(line).parts) addPart(inner, depth);
  }

  addPart(part, 0);
  return [...spellings];
}

/** From the subcommand on: `git -C app push` is a `git push`. */
function withoutGitOptions(args: string[]): string[] {
  let at = 0;
  while (args[at]?.startsWith('-')) at += GIT_OPTION_WITH_VALUE.test(args[at] ?? '') ? 2 : 1;
  return at < args.length ? args.slice(at) : args;
}

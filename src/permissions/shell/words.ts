import type { CommandArgument, WordPart } from 'unbash';

const MAX_BRACE_WORDS = 64;
const INNERMOST_BRACES = /\{([^{}]*,[^{}]*)\}|\{(\w)\.\.\2\}/;

/** What a word stands for, unless only the running shell can tell. A leading `~` is left as it is. */
export function fixedValue(word: CommandArgument): string | undefined {
  return word.type === 'Word' && (word.parts ?? []).every(isFixed) ? word.value : undefined;
}

/** As `fixedValue`, with `~` expanded as the shell would. */
export function pathValue(word: CommandArgument, home: string | undefined): string | undefined {
  const value = fixedValue(word);
  if (value === undefined || !word.text.startsWith('~')) return value;
  return home !== undefined && /^~(\/|$)/.test(word.text) ? home + value.slice(1) : undefined;
}

/** For a word that is fixed but for wildcards: a pattern, with `*` alone, for at least the names that it matches. */
export function wildcardValue(word: CommandArgument): string | undefined {
  if (word.type !== 'Word' || !word.parts || word.text.startsWith('~')) return undefined;
  const isSimple = (part: WordPart): boolean =>
    part.type === 'Glob' ? /^([*?]|\[[\w!^-]+\])$/.test(part.text) : isFixed(part);
  if (!word.parts.every(isSimple)) return undefined;
  return word.parts.map((part) => (part.type === 'Glob' ? '*' : unquoted(part))).join('');
}

/** The words that a program would get, as far as the text tells: no quotes, and braces expanded. */
export function plainWords(word: CommandArgument): string[] {
  if (word.type === 'Assignment')
    return [`${word.name}=${word.value.type === 'Word' ? word.value.value : ''}`];
  if (!word.parts?.some(({ type }) => type === 'BraceExpansion')) return [word.value];
  return expandBraces(word.parts.map(unquoted).join('')).filter((plain) => plain !== '');
}

function isFixed(part: WordPart): boolean {
  if (part.type === 'DoubleQuoted') return part.parts.every(isFixed);
  // A NUL ends the shell's string, and a byte past ASCII is not the character of that number.
  if (part.type === 'AnsiCQuoted') return /^[\t\n -~]*$/.test(part.value);
  return part.type === 'Literal' || part.type === 'SingleQuoted';
}

function unquoted(part: WordPart): string {
  if ('value' in part) return part.value;
  const inner = part.type === 'DoubleQuoted' || part.type === 'BraceExpansion' ? part.parts : undefined;
  if (!inner) return part.text;
  const text = inner.map(unquoted).join('');
  return part.type === 'BraceExpansion' && !text.startsWith('{') ? `{${text}}` : text;
}

/** Braces multiply, so past a few dozen words the rest stay as they are written. */
function expandBraces(word: string): string[] {
  const done: string[] = [];
  const ahead = [word];
  for (let steps = 0, next = ahead.pop(); next !== undefined; next = ahead.pop()) {
    const found = steps < MAX_BRACE_WORDS && next.length < 1000 ? INNERMOST_BRACES.exec(next) : null;
    if (!found) {
      done.push(next);
      continue;
    }
    const [before, after] = [next.slice(0, found.index), next.slice(found.index + found[0].length)];
    const choices = (found[1] ?? found[2] ?? '').split(',');
    ahead.push(...choices.map((choice) => before + choice + after).reverse());
    steps += choices.length;
  }
  return done;
}

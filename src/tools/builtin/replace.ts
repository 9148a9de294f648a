import { HoldfastError } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { lineEndingPattern, requireWritableSize } from './files.js';

interface Replacement {
  path: string;
  find: string;
  put: string;
  all: boolean;
}

const LISTED_MATCHES = 10;
const QUOTED_LINES = 20;

/** Read shows every line ending alike, so a newline matches any, and new lines end as their neighbours do. */
export function replaceText(
  text: string,
  replacement: Replacement,
): { text: string; count: number; line: number } {
  const { path, find, put, all } = replacement;
  // Whoever spells out a carriage return means the very characters.
  const ending = find.includes('\r') && text.includes(find) ? /\n/g : lineEndingPattern(text);
  const plain = text.replace(ending, '\n');
  const wanted = find.replace(ending, '\n');

  const lines = matchingLines(plain, wanted);
  const [line] = lines;
  if (line === undefined) {
    throw new HoldfastError('no_match', `old_str was not found in ${path}. ${explainMiss(plain, wanted)}`);
  }
  if (lines.length > 1 && !all) {
    const listed = lines.join(', ') + (lines.length === LISTED_MATCHES ? ', …' : '');
    throw new HoldfastError(
      'many_matches',
      `old_str matches more than once in ${path}, at lines ${listed}. Include neighbouring lines, or set replace_all.`,
    );
  }

  const kept = plain.split(wanted);
  const count = kept.length - 1;
  requireWritableSize(plain.length + count * (put.length - wanted.length), path);
  return { text: joinWithEndings(kept, { wanted, put, endings: text.match(ending) ?? [] }), count, line };
}

function joinWithEndings(
  kept: string[],
  { wanted, put, endings }: { wanted: string; put: string; endings: string[] },
): string {
  const spanned = countNewlines(wanted);
  let next = 0;
  const pieces = kept.map((piece, index) => {
    const restored = piece.replace(/\n/g, () => endings[next++] ?? '\n');
    if (index === kept.length - 1) return restored;

    const replaced = endings.slice(next, next + spanned);
    const nearby = replaced.at(-1) ?? endings[next] ?? endings.at(-1) ?? '\n';
    next += spanned;
    let used = 0;
    return restored + put.replace(/(?<!\r)\n/g, () => replaced[used++] ?? nearby);
  });
  return pieces.join('');
}

/** Where the first few matches start, overlapping ones included. */
function matchingLines(text: string, wanted: string): number[] {
  const lines: number[] = [];
  let at = text.indexOf(wanted);
  while (at >= 0 && lines.length < LISTED_MATCHES) {
    lines.push(countNewlines(text.slice(0, at)) + 1);
    at = text.indexOf(wanted, at + 1);
  }
  return lines;
}

function explainMiss(text: string, wanted: string): string {
  if (/^ *\d+\t/.test(wanted)) return 'Leave out the line numbers that Read adds.';

  const loose = squeeze(text);
  const sought = squeeze(wanted).trim();
  const [firstLine = ''] = sought.split('\n', 1);
  const whole = loose.indexOf(sought);
  const at = whole >= 0 ? whole : loose.indexOf(firstLine);
  if (sought === '' || at < 0) return 'Read the file again and copy the text exactly.';

  const start = countNewlines(loose.slice(0, at));
  const length = Math.min(countNewlines(sought) + 1, QUOTED_LINES);
  const quoted = text.split('\n', start + length).slice(start);
  const hint = whole >= 0 ? 'Only whitespace differs from' : 'Only its start matches';
  return `${hint} the text at line ${start + 1}:\n${shorten(quoted.join('\n'), 2000)}`;
}

function squeeze(text: string): string {
  return text.replace(/[^\S\n]+/g, '');
}

function countNewlines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

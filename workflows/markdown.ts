// Temporal's UI renders details and summaries as Markdown. Text that is not ours goes in only through these.
import { escapeUnits, shorten } from '../src/base/text.js';
import { exactLine } from '../src/protocol/call-text.js';

/** Temporal takes 400 bytes in a summary. */
const SUMMARY_CHARACTERS = 100;

/** The UI does not wrap a code block, and the end of a long command would be out of sight. */
const COLUMNS = 56;

const PLAIN_NAME = /^[a-z\d]+(_[a-z\d]+)*$/i;

export function codeSpan(text: string): string {
  return `\`${spanText(text)}\``;
}

/** The lines must be visible already. The fence is longer than any that they hold. */
export function codeBlock(lines: string[]): string {
  const text = lines.flatMap(rowsOf).join('\n');
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  return `${fence}\n${text}\n${fence}`;
}

/** Some views show a summary unrendered, so a name that Markdown leaves alone gets no backticks. */
export function summaryOf(text: string): string {
  const short = shorten(spanText(text), SUMMARY_CHARACTERS);
  return PLAIN_NAME.test(short) ? short : `\`${short}\``;
}

function rowsOf(line: string): string[] {
  const rows: string[] = [];
  let [row, used] = ['', 0];
  for (const character of line) {
    // Anything past the alphabets may be twice as wide.
    const columns = character < '\u1100' ? 1 : 2;
    if (used + columns > COLUMNS) {
      rows.push(row);
      [row, used] = ['↪ ', 2];
    }
    row += character;
    used += columns;
  }
  return [...rows, row];
}

function spanText(text: string): string {
  return exactLine(text).replaceAll('`', escapeUnits) || '""';
}

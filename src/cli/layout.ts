// Fitting text to a terminal. Widths are in columns, and the text has no colour yet.
import stringWidth from 'string-width';

// Making one loads Unicode tables, which plain text never needs. string-width 6 and later make theirs on import.
let graphemes: Intl.Segmenter | undefined;

/** Cuts a line into rows, losing no character. */
export function chop(line: string, width: number): string[] {
  if (width === Infinity) return [line];
  const rows: string[] = [];
  let [row, used] = ['', 0];
  for (const [character, columns] of characters(line)) {
    if (used + columns > width && row !== '') {
      rows.push(row);
      [row, used] = ['', 0];
    }
    row += character;
    used += columns;
  }
  return [...rows, row];
}

/** One row, with an ellipsis if the line is longer. */
export function clip(line: string, width: number): string {
  return stringWidth(line) <= width ? line : `${chop(line, width - 1)[0]}…`;
}

/** Breaks a line between words. A word wider than a row stays whole, so that a path or a link can be copied. */
export function wrap(line: string, width: number): string[] {
  if (width === Infinity) return [line];
  const rows: string[] = [];
  let [row, used] = ['', 0];
  for (let word of line.split(/(?<! )(?= )/)) {
    if (used > 0 && used + stringWidth(word) > width) {
      rows.push(row);
      [row, used, word] = ['', 0, word.trimStart()];
    }
    row += word;
    used += stringWidth(word);
  }
  return [...rows, row];
}

function pad(text: string, width: number): string {
  return text + ' '.repeat(Math.max(0, width - stringWidth(text)));
}

/** Aligns the cells in columns, and clips each row to the width. */
export function table(rows: string[][], width: number): string[] {
  const widths = (rows[0] ?? []).map((_, at) => {
    return rows.reduce((most, row) => Math.max(most, stringWidth(row[at] ?? '')), 0);
  });
  return rows.map((row) => {
    const cells = row.map((cell, at) => pad(cell, widths[at] ?? 0));
    return clip(cells.join('  ').trimEnd(), width);
  });
}

function* characters(line: string): Generator<[string, number]> {
  // The segmenter takes quadratic time over a long string, and is slow at any length.
  for (const [piece] of line.matchAll(/.{1,1000}/gsu)) {
    if (/^[ -~]*$/.test(piece)) for (const character of piece) yield [character, 1];
    else
      for (const { segment } of (graphemes ??= new Intl.Segmenter()).segment(piece))
        yield [segment, stringWidth(segment)];
  }
}

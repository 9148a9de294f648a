// Controls other than tab and newline, line separators, and every invisible formatting character
// (bidirectional marks, zero-width characters, tags).
const HIDDEN = /[^\P{Cc}\t\n]|[\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;

/** Spells out the characters that could move a cursor, reorder text or hide it. */
export function visible(text: string): string {
  return text.replace(HIDDEN, escapeUnits);
}

/** Each UTF-16 unit as JSON would escape it. */
export function escapeUnits(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** As `visible`, for text that must stay on one line. */
export function visibleLine(text: string): string {
  return visible(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

/** Keeps the first `limit` characters and says how many are missing. */
export function shorten(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const kept = text.slice(0, limit).replace(/\p{Cs}$/u, '');
  return `${kept}… [shortened: ${text.length - kept.length} more characters]`;
}

export function plural(count: number, noun: string): string {
  // Not `toLocaleString`, whose first use loads locale data and slows a quick command.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

/** As one word for `sh`. */
export function shellQuote(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

export function dollars(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.1 ? 4 : 2)}`;
}

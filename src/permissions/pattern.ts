/** The regex that a pattern spells as `/.../`, if it is one. Throws a SyntaxError for an invalid one. */
export function regexOf(pattern: string): RegExp | undefined {
  const isRegex = pattern.length >= 3 && pattern.startsWith('/') && pattern.endsWith('/');
  return isRegex ? new RegExp(pattern.slice(1, -1)) : undefined;
}

/** A regex is unanchored and may run for ever, so call this under a deadline. A glob matches the whole text. */
export function patternMatcher(pattern: string): (text: string) => boolean {
  const regex = regexOf(pattern);
  return regex ? (text) => regex.test(text) : globMatcher(pattern);
}

/**
 * Only `*` is special, and it crosses slashes, dots and newlines. The earliest place for each piece leaves
 * the most room for the rest, so there is never a reason to go back.
 */
export function globMatcher(glob: string): (text: string) => boolean {
  const [first = '', ...middle] = glob.split('*');
  const last = middle.pop();
  if (last === undefined) return (text) => text === first;
  return (text) => {
    if (!text.startsWith(first) || !text.endsWith(last)) return false;
    let position = first.length;
    for (const piece of middle) {
      const found = text.indexOf(piece, position);
      if (found < 0) return false;
      position = found + piece.length;
    }
    return position <= text.length - last.length;
  };
}

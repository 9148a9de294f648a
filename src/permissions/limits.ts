export const MAX_LINE_LENGTH = 120_000;
/** Of substitutions, groups and loops, and of wrappers such as `sudo` and `sh -c`. */
export const MAX_NESTING = 32;
/** For all the rules together, so that many slow regexes hold up a worker no longer than one. */
export const TIME_LIMIT_MS = 1000;

/** Ends a decision at once. The message completes "The call ...". */
export class PastLimit extends Error {}

export function checkNesting(depth: number): void {
  if (depth > MAX_NESTING) throw new PastLimit(`nests commands more than ${MAX_NESTING} deep`);
}

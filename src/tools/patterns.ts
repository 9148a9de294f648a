import { HoldfastError } from '../base/errors.js';
import { finishesWithin } from '../base/deadline.js';

const LIMIT_MS = 2000;

/** A glob with many stars can backtrack for hours, and would stop the whole worker meanwhile. */
export function matchInTime<T>(globs: string, items: readonly T[], test: (item: T) => boolean): T[] {
  let matching: T[] = [];
  if (items.length === 0 || finishesWithin(LIMIT_MS, () => (matching = items.filter(test)))) return matching;
  throw new HoldfastError('slow_glob', `${globs} takes too long to match. Use fewer stars.`);
}

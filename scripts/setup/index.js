import { ensureInstalled } from './dependencies.js';
import { ensureBuilt } from './dist.js';
import { exclusively } from './lock.js';
import { exitWith } from './step.js';

/** Installs and builds whatever is missing or stale, or ends the script with the reason why it cannot. */
export function setUp({ install = true } = {}) {
  return exclusively(async () => {
    if (install) ensureInstalled();
    await ensureBuilt();
  }).catch(exitWith);
}

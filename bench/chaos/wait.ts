import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 10;

/** The first truthy value of `look`. Throws once `signal` aborts. */
export async function until<T>(look: () => T | undefined | false, signal: AbortSignal): Promise<T> {
  for (;;) {
    const found = look();
    if (found) return found;
    await sleep(POLL_MS, undefined, { signal });
  }
}

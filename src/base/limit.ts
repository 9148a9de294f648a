import pLimit from 'p-limit';

/** Runs `work` when there is room. Whoever is still waiting when `signal` aborts leaves at once. */
export type Limit = <T>(signal: AbortSignal, work: () => Promise<T>) => Promise<T>;

export function limitOf(most: number | undefined): Limit {
  if (most === undefined) return (_signal, work) => work();
  const limit = pLimit(most);
  return (signal, work) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leave = (): void => reject(signal.reason);
      signal.addEventListener('abort', leave);
      void limit(async () => {
        signal.removeEventListener('abort', leave);
        if (!signal.aborted) await work().then(resolve, reject);
      });
    });
}

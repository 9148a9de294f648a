import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 120_000;

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return mean(sorted.slice(Math.floor(middle), Math.ceil(middle) + 1));
}

export function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/**
 * Each contender's median. They take turns, in an order that reverses every round, so that a machine that drifts
 * favours none. A first round warms them up and is discarded.
 */
export async function interleave<Name extends string>(
  rounds: number,
  contenders: Record<Name, (warmingUp: boolean) => Promise<number>>,
): Promise<Record<Name, number>> {
  const order = (Object.keys(contenders) as Name[]).map((name) => ({ name, samples: [] as number[] }));
  for (let round = 0; round <= rounds; round++) {
    for (const { name, samples } of order.reverse()) {
      const sample = await contenders[name](round === 0);
      if (round > 0) samples.push(sample);
    }
  }
  return Object.fromEntries(order.map(({ name, samples }) => [name, median(samples)])) as Record<
    Name,
    number
  >;
}

/** In milliseconds. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

export async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
    await sleep(50);
  }
}

import type { Random } from './random.js';

/** How many of each are in one shuffled round. Those that cost seconds are rare. */
export const FAULTS = {
  standby: { share: 2, kill: true, title: "SIGKILL of the worker, left to the standby's time-out" },
  freeze: { share: 1, kill: false, title: 'SIGSTOP, takeover, SIGCONT' },
  write: { share: 34, kill: true, title: 'SIGKILL of the worker beside a durable write' },
  tool: { share: 48, kill: true, title: 'SIGKILL of a tool, with or without its wrapper' },
  random: { share: 8, kill: true, title: 'SIGKILL of the worker at a random moment' },
  term: { share: 3, kill: true, title: 'SIGTERM of the worker' },
  server: { share: 2, kill: true, title: 'SIGKILL of the Temporal server' },
  disk: { share: 2, kill: false, title: 'a full disk' },
};

export type Fault = keyof typeof FAULTS;

export const KINDS = Object.keys(FAULTS).filter((name): name is Fault => name in FAULTS);

/** One of each comes first, so that a short trial has them all. */
export function* schedule(random: Random): Generator<Fault, never> {
  yield* ['standby', 'disk', 'freeze', 'write', 'tool', 'random', 'term', 'server'] as const;
  for (;;) yield* random.shuffled(KINDS.flatMap((kind) => Array<Fault>(FAULTS[kind].share).fill(kind)));
}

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
  database: { share: 6, kill: true, title: 'a crash and restart of PostgreSQL' },
  machine: { share: 6, kill: true, title: 'a machine lost, with its home and workspaces' },
};

export type Fault = keyof typeof FAULTS;

/** The faults of each store's trial. The traps beside writes, and the full disk, work on the file store's own calls. */
export const KINDS = {
  files: ['standby', 'disk', 'freeze', 'write', 'tool', 'random', 'term', 'server'],
  postgres: ['machine', 'database', 'tool', 'random', 'term', 'server'],
} satisfies Record<string, Fault[]>;

export type StoreKind = keyof typeof KINDS;

/** One of each comes first, so that a short trial has them all. */
export function* schedule(store: StoreKind, random: Random): Generator<Fault, never> {
  const kinds: Fault[] = KINDS[store];
  yield* kinds;
  for (;;) yield* random.shuffled(kinds.flatMap((kind) => Array<Fault>(FAULTS[kind].share).fill(kind)));
}

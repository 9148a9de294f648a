// What the harness and the module that it preloads into a worker agree on.
import * as z from 'zod';

/** The writes that the workload is sure to cause. Any other kind of record is trapped too, when it turns up. */
export const WRITES = [
  'content',
  'executions',
  'by-age',
  'unstopped',
  'checkpoint after_prompt',
  'checkpoint after_model',
  'checkpoint after_tools',
  'blobs',
  'scans',
  'claims',
  'spawn',
  'lock',
  'rename',
  'results',
  'request-ids',
  'requests',
  'answers',
  'notices',
  'inbox',
  'message-ids',
  'places',
  'stops',
];

export const POINTS = WRITES.flatMap((write) => [`before ${write}`, `after ${write}`]);

export type Hits = Record<string, number>;

/** The worker signals itself at the first point that has been hit at most `limit` times. */
export const Trap = z.object({
  signal: z.enum(['SIGKILL', 'SIGSTOP']),
  hits: z.record(z.string(), z.number()),
  limit: z.number(),
});
export type Trap = z.infer<typeof Trap>;

import * as z from 'zod';

/** The type of the failure by which an activity says that it is not on the run's machine. Its detail is a `Route`. */
export const ELSEWHERE = 'Elsewhere';

/** All that the workflow knows of the machine that holds a run's workspace. Only a run in a shared store has one. */
export const Route = z.object({
  /** How often the run has moved. */
  epoch: z.number(),
  /** The task queue that only that machine's workers poll. */
  queue: z.string(),
  /** How long it may be away before another takes over. Absent if the run waits for it. */
  patienceMs: z.number().optional(),
});
export type Route = z.infer<typeof Route>;

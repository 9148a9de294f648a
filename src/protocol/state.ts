// Free of zod, so that the console's page can use it.
export type RunState =
  /** Started in Temporal, and no worker has opened it yet. */
  | 'queued'
  | 'running'
  /** On a person: see `pending`. */
  | 'waiting'
  /** Until a `resume` signal. A model call or tool call that had begun still finishes. */
  | 'paused'
  /** See `retry`. */
  | 'retrying'
  /** See `stopReason`. */
  | 'stopped'
  | 'cancelled'
  /** Temporal ended or forgot the workflow before the run could stop. */
  | 'terminated'
  /** The input was refused: see `detail`. */
  | 'failed';

/** The Keyword search attribute that holds a run's state, where the namespace has it. */
export const STATE_ATTRIBUTE = 'HoldfastState';

export function isOpen(state: RunState): boolean {
  return !['stopped', 'cancelled', 'terminated', 'failed'].includes(state);
}

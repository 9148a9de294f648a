import * as z from 'zod';
import type { Checkpoint, StopReason } from './checkpoint.js';
import { JsonObject } from './json.js';
import type { RunState } from './state.js';
import type { Usage } from './usage.js';

/** A call that waits for a person's answer. */
export const PendingRequest = z.object({
  id: z.string(),
  tool: z.string(),
  args: JsonObject,
  /** Which rule asked. */
  reason: z.string(),
  /** The run id of the subagent that asks. It is answered on the root run all the same. */
  subagent: z.string().optional(),
  createdAt: z.string(),
  expiresAt: z.string().optional(),
  /** Set where `args` is only a preview. The store, and so `holdfast status`, has them whole. */
  shortened: z.boolean().optional(),
});
export type PendingRequest = z.infer<typeof PendingRequest>;

/** Something that went wrong and changed nothing, such as a signal that was ignored. */
export const Notice = z.object({ at: z.string(), text: z.string(), receipt: z.string().optional() });
export type Notice = z.infer<typeof Notice>;

export const NOTICES_SHOWN = 10;

/** An obstacle that the run retries by itself: a rate limit, an outage, invalid settings, a full disk. */
export const Retry = z.object({ reason: z.string(), nextAt: z.string() });
export type Retry = z.infer<typeof Retry>;

export interface RunStatus {
  runId: string;
  state: RunState;
  pending: PendingRequest[];
  /** Null until the run has opened. */
  checkpoint: Pick<Checkpoint, 'seq' | 'position' | 'cycle_index'> | null;
  usage: Usage;
  /** The newest few, oldest first. */
  notices: Notice[];
  retry?: Retry;
  stopReason?: StopReason;
  detail?: string;
}

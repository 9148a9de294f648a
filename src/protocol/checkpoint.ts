import * as z from 'zod';
import { JsonObject, nestsDeeperThan } from './json.js';
import { Usage } from './usage.js';

export const SCHEMA_VERSION = '1.0';

/** The SHA-256 of a value in the store. */
export const Hash = z.string().regex(/^[0-9a-f]{64}$/, 'expected a SHA-256 in hexadecimal');

export const StopReason = z.enum([
  'end_turn',
  'checkpoint',
  'max_cycles',
  'max_total_tokens',
  'max_cost',
  'rejected',
  'refusal',
  'cut_off',
  'invalid_output',
  'provider_error',
  'cancelled',
]);
export type StopReason = z.infer<typeof StopReason>;

/** `after_prompt` keeps a person's words safe until the model has answered them. */
export const Position = z.enum(['after_prompt', 'after_model', 'after_tools', 'after_compaction']);
export type Position = z.infer<typeof Position>;

/** Where a run can be told to stop. */
export const Boundary = Position.extract(['after_model', 'after_tools']);
export type Boundary = z.infer<typeof Boundary>;

/** The application's own. It is in every checkpoint and result, so it is small. */
export const AppData = JsonObject.refine(
  (data) => !nestsDeeperThan(data, 32) && JSON.stringify(data).length <= 16_000,
  'may nest 32 deep and have 16,000 characters',
);

export const Checkpoint = z.object({
  schema_version: z.literal(SCHEMA_VERSION, {
    error: ({ input }) => `this Holdfast reads version "${SCHEMA_VERSION}", not ${JSON.stringify(input)}`,
  }),
  run_id: z.string(),
  /** Its number in the run, from 0. */
  seq: z.int().nonnegative(),
  position: Position,
  cycle_index: z.int().nonnegative(),
  /** The newest message of the transcript. */
  head: Hash,
  /** The frozen system prompt and tool list. */
  prefix: Hash,
  /** Totals since the run first opened. */
  usage: Usage,
  app_data: AppData,
  created_at: z.string(),
  /** The workspace's files. Their scan overlaps the next step, so the store has it in a record of its own. */
  tree: Hash.optional(),
  /** The first prompt with its surroundings, in a run that began from a fork or a snapshot. Else it is checkpoint 0's head. */
  opening: Hash.optional(),
  /** What tools keep between calls, such as the todo list. */
  tool_state: Hash.optional(),
  /** The key of the newest inbox entry that the transcript has taken in. */
  inbox_cursor: z.string().optional(),
  /** The latest model call, once there has been one. */
  reply: z
    .object({
      model: z.string(),
      stop_reason: z.string(),
      /** The API's own words on a refusal. */
      stop_detail: z.string().optional(),
      context_tokens: z.number(),
      usage: Usage,
      /** When the model was asked. The checkpoint's own time is when it had answered. */
      asked_at: z.string().optional(),
      /** How many replies in a row, this one included, were cut off. */
      cut_offs: z.number(),
    })
    .optional(),
});
export type Checkpoint = z.infer<typeof Checkpoint>;

/** All that the workflow holds of a checkpoint: where the run is, and what comes next. */
export interface Step extends Pick<Checkpoint, 'seq' | 'position' | 'cycle_index' | 'usage'> {
  /** The calls that the reply asks for. Only at `after_model`. */
  calls: { tool: string; ordered: boolean }[];
  stop?: Stop;
}

export interface Stop {
  reason: StopReason;
  /** The cause and the next step, for a person. */
  detail?: string;
}

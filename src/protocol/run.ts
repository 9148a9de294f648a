import ms from 'ms';
import * as z from 'zod';
import { AppData, Boundary, Checkpoint, Hash, StopReason } from './checkpoint.js';
import { JsonObject, nestsDeeperThan } from './json.js';
import { Usage } from './usage.js';

export const WORKFLOW_TYPE = 'agentRun';
export const SUBAGENT_WORKFLOW_TYPE = 'subagentRun';
export const SHARED_TASK_QUEUE = 'holdfast';

/** The longest `output` that a workflow result carries itself. */
export const MAX_INLINE_OUTPUT = 32_000;

/** Something in the store, passed in place of a value too large for Temporal's history. */
export const Reference = z.strictObject({ ref: Hash });
export type Reference = z.infer<typeof Reference>;

export const Text = z.union([z.string().regex(/\S/, 'must not be empty'), Reference], {
  error: 'expected text that is not empty',
});
export type Text = z.infer<typeof Text>;

const TEN_YEARS_MS = 10 * 365 * 24 * 3600 * 1000;

/** Milliseconds, or text with a unit such as "90s", "15m" or "7d". NaN if it is neither. */
export function toMilliseconds(duration: string | number): number {
  if (typeof duration === 'number') return duration;
  return /^[\d.]+ ?[a-z]+$/i.test(duration) ? Number(ms(duration as ms.StringValue)) : NaN;
}

export const Duration = z
  .union([z.string(), z.number()])
  .refine(
    (duration) => toMilliseconds(duration) > 0 && toMilliseconds(duration) <= TEN_YEARS_MS,
    'expected a duration such as "90s", "15m" or "7d", of at most ten years',
  );

/** A run keeps these across resumes, except where a resume gives new values. */
export const RunOptions = z.object({
  /** The folder that tools work in, on the worker's machine. Default: the worker's own. */
  workspace: z.string().min(1).max(4096).optional(),
  model: z.string().min(1).max(256).optional(),
  /** Stop once the run has made this many model calls in all. */
  maxCycles: z.int().positive().optional(),
  /** Stop once the run has used this many tokens in all: input, cached or not, and output. */
  maxTotalTokens: z.int().positive().optional(),
  /** Stop once the run has cost this many US dollars in all. */
  maxCost: z.number().positive().optional(),
  /** How long a request waits for an answer before it counts as rejected. Default: for ever. */
  approvalTimeout: Duration.optional(),
  /** Rules for this run. They can only tighten the worker's, unless the worker trusts its clients. */
  settingsFile: z.string().min(1).max(4096).optional(),
  /** Allows every call that no rule rejects. Only a worker that trusts its clients obeys it. */
  dangerouslyAllowAll: z.boolean().optional(),
  /** Confine the run's commands and file tools. A run that has had a sandbox keeps it, and so do its forks. */
  sandbox: z.boolean().optional(),
  /** Folders of sandbox kits, on the worker's machine. They turn the sandbox on. */
  kits: z.array(z.string().min(1).max(4096)).max(32).optional(),
  /** With `false`, the run waits for a machine that is away, and no other restores its workspace. */
  takeover: z.boolean().optional(),
  /** Whether checkpoints hold the workspace's files. Default: true. */
  checkpointFiles: z.boolean().optional(),
  /** Stop with reason `checkpoint` at the next of these. It alone is not kept: each resume gives it anew. */
  stopAt: z
    .union([Boundary, z.array(Boundary).max(2)], 'expected "after_model", "after_tools", or a list of both')
    .optional(),
});
export type RunOptions = z.infer<typeof RunOptions>;

export const RunInput = z
  .strictObject({
    ...RunOptions.shape,
    prompt: Text.optional(),
    /** In place of Holdfast's own, which is for a coding agent. */
    systemPrompt: Text.optional(),
    /** A JSON Schema that the final reply must fit. The result then has a `value`. */
    outputSchema: JsonObject.refine(
      (schema) => !nestsDeeperThan(schema, 64) && JSON.stringify(schema).length <= 100_000,
      'may nest 64 deep and have 100,000 characters',
    ).optional(),
    /** Yours. Checkpoints carry it as `app_data`. */
    appData: AppData.optional(),
    checkpointResume: z.strictObject({ checkpoint: Checkpoint }).optional(),
    /** What a fork or a snapshot begins with. Holdfast's client puts it in the store. */
    origin: Reference.optional(),
    /** The identity of the client's store. A worker with another refuses the run. */
    store: z.string().max(100).optional(),
  })
  .refine(({ prompt, checkpointResume, origin }) => (prompt ?? checkpointResume ?? origin) !== undefined, {
    path: ['prompt'],
    error: 'a new run needs one',
  })
  .refine(({ checkpointResume, origin }) => !(checkpointResume && origin), {
    path: ['origin'],
    error: 'only a new run has one',
  })
  .refine(
    ({ checkpointResume, systemPrompt, outputSchema }) =>
      !checkpointResume || !(systemPrompt || outputSchema),
    {
      error: 'systemPrompt and outputSchema are fixed when a run first opens',
    },
  );
export type RunInput = z.infer<typeof RunInput>;

export const RunResult = z.object({
  runId: z.string(),
  stopReason: StopReason,
  /** Why the run stopped and how to go on, unless it ended its turn. */
  detail: z.string().optional(),
  /** The text of the model's last reply. */
  output: z.string(),
  /** For a run with an `outputSchema` that ended its turn. `output` is then its JSON. */
  value: z.unknown().optional(),
  /** Names `{ output, value }` in the store, when they are too large to be here whole. */
  outputRef: Hash.optional(),
  usage: Usage,
  /** Pass it back in `checkpointResume` to go on. */
  checkpoint: Checkpoint,
});
export type RunResult = z.infer<typeof RunResult>;

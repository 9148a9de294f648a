import { resolve } from 'node:path';
import type { WorkerOptions as TemporalOptions } from '@temporalio/worker';
import * as z from 'zod';
import type { Environment } from '../src/base/home.js';
import type { RunEvent } from '../src/protocol/events.js';
import { Callback, checked } from '../src/protocol/checked.js';
import { JsonObject } from '../src/protocol/json.js';
import { Duration, SHARED_TASK_QUEUE, toMilliseconds } from '../src/protocol/run.js';
import { DefinedTool } from '../src/tools/define-tool.js';

export interface WorkerOptions {
  /** Default: `holdfast`. */
  taskQueue?: string;
  /** Your own tools, made with `defineTool`. */
  tools?: readonly DefinedTool[];
  /** For runs that name none. Default: the current folder. */
  workspace?: string;
  /** Refuses any workspace that is not below this folder, and makes a fresh one there for a run that names none. */
  workspaceRoot?: string;
  /** The one settings file to read, in place of the user's and the workspace's. */
  settingsFile?: string;
  /** Allows every call that no rule rejects, in every run. */
  dangerouslyAllowAll?: boolean;
  /** Confines every run. */
  sandbox?: boolean;
  /** Folders of kits for every run. They turn the sandbox on. */
  kits?: string[];
  /** Lets a run's `settingsFile`, `dangerouslyAllowAll` and `kits` loosen this worker's. Otherwise they can only tighten. */
  trustClients?: boolean;
  /** With a shared store: how long this machine may be away before another takes its runs over. Default: `"2m"`. */
  takeoverAfter?: string | number;
  /** How long `shutdown` waits for model calls and function tools. Default: `"30s"`. */
  drainTimeout?: string | number;
  /** How many may run at once. More wait their turn. Default: no limit. */
  maxConcurrentModelCalls?: number;
  maxConcurrentToolCalls?: number;
  /** Sends OpenTelemetry spans where the OTEL_EXPORTER_OTLP_* variables say. */
  otel?: boolean;
  /** Is told each event that this worker writes. It must not wait. */
  onEvent?: (event: RunEvent) => void;
  /** Where the key, the store, Temporal's address and the tools' environment come from. Default: `process.env`. */
  env?: Environment;
  /** Passed to Temporal's own `Worker.create`: a payload codec, interceptors, deployment versioning and so on. */
  temporal?: Omit<Partial<TemporalOptions>, 'connection' | 'namespace' | 'taskQueue'>;
}

const Path = z
  .string()
  .min(1)
  .transform((path) => resolve(path));

// Strict, because a misspelt `sandbox` would leave every run unconfined.
const Checked = z
  .strictObject({
    taskQueue: z.string().min(1).default(SHARED_TASK_QUEUE),
    tools: z.array(z.instanceof(DefinedTool, { error: 'expected what defineTool returns' })).default([]),
    workspace: Path.optional(),
    workspaceRoot: Path.optional(),
    settingsFile: Path.optional(),
    dangerouslyAllowAll: z.boolean().default(false),
    sandbox: z.boolean().default(false),
    kits: z.array(Path).default([]),
    trustClients: z.boolean().default(false),
    takeoverAfter: Duration.transform(toMilliseconds).prefault('2m'),
    drainTimeout: z
      .union([z.literal([0, '0', '0s']).transform(() => 0), Duration])
      .transform(toMilliseconds)
      .prefault('30s'),
    maxConcurrentModelCalls: z.int().positive().optional(),
    maxConcurrentToolCalls: z.int().positive().optional(),
    otel: z.boolean().optional(),
    onEvent: Callback.optional(),
    env: JsonObject.optional(),
    temporal: JsonObject.optional(),
  })
  .transform((options) => ({ ...options, workspace: options.workspace ?? resolve('.') }));
export type Checked = z.infer<typeof Checked>;

export function checkWorkerOptions(options: WorkerOptions): Checked {
  return checked(Checked, options, 'options for the worker');
}

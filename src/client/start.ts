import { resolve } from 'node:path';
import * as z from 'zod';
import { $ZodType } from 'zod/v4/core';
import { HoldfastError, messageOf } from '../base/errors.js';
import { shortId } from '../base/ids.js';
import type { JsonObject } from '../protocol/json.js';
import { SHARED_TASK_QUEUE, type RunInput, type RunOptions } from '../protocol/run.js';
import type { Runs } from '../runs/runs.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { Snapshot } from '../snapshot/format.js';
import { launch, toText } from './launch.js';
import type { Link } from './link.js';

export interface NewRunOptions extends RunOptions {
  /** The run id, which is also the workflow id. Default: a new random one. */
  id?: string;
  /** Default: `holdfast`. */
  taskQueue?: string;
  /** Yours: up to 16,000 characters of JSON, which checkpoints carry as `app_data`. */
  appData?: JsonObject;
}

export interface StartOptions<Value = unknown> extends NewRunOptions {
  /** It may be left out after a snapshot, where it is the next message. */
  prompt?: string;
  /** Go on from this conversation, with this run's own model, tools and rules. */
  fromSnapshot?: Snapshot;
  /** In place of Holdfast's own, which is for a coding agent. */
  systemPrompt?: string;
  /** A zod schema or a JSON Schema that the final reply must fit. The result then has a `value`. */
  outputSchema?: z.ZodType<Value> | JsonObject;
}

export interface Started<Value = unknown> {
  run: StoredRun;
  /** Where its events begin. */
  cursor: number;
  valueSchema?: z.ZodType<Value>;
}

export function newRunId(): string {
  return `run-${shortId(8)}`;
}

export async function startRun<Value>(
  runs: Runs,
  link: Link,
  options: StartOptions<Value>,
): Promise<Started<Value>> {
  const { id, taskQueue, prompt, fromSnapshot, systemPrompt, outputSchema, ...rest } = options;
  const run = await unusedRun(runs, id);
  const [valueSchema, jsonSchema] = schemasOf(outputSchema);
  const origin =
    fromSnapshot === undefined
      ? undefined
      : await (await import('../snapshot/snapshot.js')).loadSnapshot(runs, fromSnapshot);
  const input = {
    ...rest,
    workspace: rest.workspace && resolve(rest.workspace),
    prompt: origin && prompt === undefined ? undefined : await toText(run, prompt ?? ''),
    origin: origin && (await run.refer(origin)),
    systemPrompt: systemPrompt && (await toText(run, systemPrompt)),
    outputSchema: jsonSchema,
  };
  return { ...(await launchNew(run, link, { taskQueue, input })), valueSchema };
}

export async function unusedRun(runs: Runs, id: string = newRunId()): Promise<StoredRun> {
  if (!/^[^\p{C}\s-][^\p{C}\s]{0,199}$/u.test(id)) {
    throw new HoldfastError(
      'invalid_input',
      'A run id has 1 to 200 characters, no spaces or control characters, and no leading "-". Choose another.',
    );
  }
  const run = runs.get(id);
  if (await run.checkpoints.read(0)) throw duplicateRun(id);
  return run;
}

export async function launchNew(
  run: StoredRun,
  link: Link,
  { taskQueue = SHARED_TASK_QUEUE, input }: { taskQueue?: string; input: RunInput },
): Promise<Pick<Started, 'run' | 'cursor'>> {
  const cursor = await run.runs.store.endOfLog(run.log);
  if (await launch(link, { runId: run.id, taskQueue, input: { ...input, store: await run.runs.identity() } }))
    return { run, cursor };
  throw duplicateRun(run.id);
}

export function duplicateRun(id: string): HoldfastError {
  return new HoldfastError(
    'duplicate_run',
    `A run called ${id} already exists. Choose another id, or resume that run.`,
  );
}

function schemasOf<Value>(
  given: StartOptions<Value>['outputSchema'],
): [z.ZodType<Value> | undefined, JsonObject | undefined] {
  const isZod = (schema: unknown): schema is z.ZodType<Value> => schema instanceof $ZodType;
  if (!isZod(given)) {
    if (given && typeof given.parse === 'function')
      throw new HoldfastError('invalid_input', 'outputSchema must be a JSON Schema, or a schema of zod 4.');
    return [undefined, given];
  }
  try {
    return [given, z.toJSONSchema(given, { io: 'input' })];
  } catch (error) {
    throw new HoldfastError(
      'invalid_input',
      `outputSchema must be one that JSON can express: ${messageOf(error)}.`,
    );
  }
}

import { resolve } from 'node:path';
import pMap from 'p-map';
import * as z from 'zod';
import { $ZodType } from 'zod/v4/core';
import { HoldfastError, messageOf } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { shortId } from '../base/ids.js';
import type { JsonObject } from '../protocol/json.js';
import { SHARED_TASK_QUEUE, type RunOptions } from '../protocol/run.js';
import type { PendingRequest } from '../protocol/status.js';
import { pendingRequests } from '../runs/requests.js';
import { Runs } from '../runs/runs.js';
import { launch, toText } from './launch.js';
import { Link } from './link.js';
import { RunHandle } from './run-handle.js';
import { readStatus, type RunDetails } from './status.js';
import { listWorkflows } from './workflows.js';

const LOOKUPS_AT_ONCE = 16;

export interface ClientOptions {
  /** Where HOLDFAST_HOME and Temporal's address come from. Default: `process.env`. */
  env?: Environment;
  /** Told of waits that a person would notice, such as installing Temporal. */
  onProgress?: (message: string) => void;
}

export interface StartOptions<Value = unknown> extends RunOptions {
  prompt: string;
  /** In place of Holdfast's own, which is for a coding agent. */
  systemPrompt?: string;
  /** A zod schema or a JSON Schema that the final reply must fit. The result then has a `value`. */
  outputSchema?: z.ZodType<Value> | JsonObject;
  /** The run id, which is also the workflow id. Default: a new random one. */
  id?: string;
  /** Default: `holdfast`. */
  taskQueue?: string;
}

export function newRunId(): string {
  return `run-${shortId(8)}`;
}

/** Reads the store at once, and connects to Temporal when it first needs to. */
export async function createClient({
  env = process.env,
  onProgress,
}: ClientOptions = {}): Promise<HoldfastClient> {
  return new HoldfastClient(await Runs.open(env), new Link({ env, onProgress }), env);
}

export class HoldfastClient {
  readonly #runs: Runs;
  readonly #link: Link;
  readonly #env: Environment;

  /** @internal Use `createClient`. */
  constructor(runs: Runs, link: Link, env: Environment) {
    this.#runs = runs;
    this.#link = link;
    this.#env = env;
  }

  /** Hands a new run to the workers of its task queue. It waits there if none polls yet. */
  async start<Value = unknown>(options: StartOptions<Value>): Promise<RunHandle<Value>> {
    const {
      id = newRunId(),
      taskQueue = SHARED_TASK_QUEUE,
      prompt,
      systemPrompt,
      outputSchema,
      ...rest
    } = options;
    const run = this.#runs.get(checkedId(id));
    const [valueSchema, jsonSchema] = schemasOf(outputSchema);
    const input = {
      ...rest,
      workspace: rest.workspace && resolve(rest.workspace),
      prompt: await toText(this.#runs, prompt),
      systemPrompt: systemPrompt && (await toText(this.#runs, systemPrompt)),
      outputSchema: jsonSchema,
    };
    const cursor = await this.#runs.store.endOfLog(run.log);
    if ((await run.checkpoints.read(0)) || !(await launch(this.#link, { runId: id, taskQueue, input }))) {
      throw new HoldfastError(
        'duplicate_run',
        `A run called ${id} already exists. Choose another id, or resume that run.`,
      );
    }
    return new RunHandle(run, { link: this.#link, env: this.#env, cursor, valueSchema });
  }

  /** A handle to a run, however it was started. Nothing is checked until it is used. */
  run(id: string): RunHandle {
    if (id === '')
      throw new HoldfastError('invalid_id', 'The run id is empty. `holdfast list` shows the runs.');
    return new RunHandle(this.#runs.get(id), { link: this.#link, env: this.#env });
  }

  /** The newest runs first. */
  async list({ limit = 50 }: { limit?: number } = {}): Promise<RunDetails[]> {
    const inTemporal = (await this.#link.target()) ? await listWorkflows(this.#link, limit) : [];
    const ids = new Set([...(await this.#runs.newestIds(limit)), ...inTemporal]);
    const runs = await this.#statuses([...ids]);
    return runs.sort((a, b) => b.createdAt.localeCompare(a.createdAt)).slice(0, limit);
  }

  /** Every request that waits for an answer, the oldest first. */
  async pending(): Promise<(PendingRequest & { runId: string })[]> {
    const asking: string[] = [];
    for (const id of await this.#runs.unstoppedIds()) {
      if ((await pendingRequests(this.#runs.get(id))).length > 0) asking.push(id);
    }
    return (await this.#statuses(asking))
      .flatMap(({ runId, pending }) => pending.map((request) => ({ runId, ...request })))
      .sort((a, b) => a.createdAt.localeCompare(b.createdAt));
  }

  close(): Promise<void> {
    return this.#link.close();
  }

  async #statuses(ids: string[]): Promise<RunDetails[]> {
    const found = await pMap(ids, (id) => readStatus(this.#runs.get(id), this.#link), {
      concurrency: LOOKUPS_AT_ONCE,
    });
    return found.filter((status) => status !== undefined);
  }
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

function checkedId(id: string): string {
  if (/^[^\p{C}\s-][^\p{C}\s]{0,199}$/u.test(id)) return id;
  throw new HoldfastError(
    'invalid_id',
    'A run id has 1 to 200 characters, no spaces or control characters, and no leading "-". Choose another.',
  );
}

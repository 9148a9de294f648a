import pMap from 'p-map';
import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import type { GcReport } from '../gc/collect.js';
import { Callback, checked } from '../protocol/checked.js';
import { JsonObject } from '../protocol/json.js';
import type { PendingRequest } from '../protocol/status.js';
import { pendingRequests } from '../runs/requests.js';
import { Runs } from '../runs/runs.js';
import type { GcOptions } from './gc.js';
import { Link, type TemporalOptions } from './link.js';
import { RunHandle } from './run-handle.js';
import { startRun, type StartOptions } from './start.js';
import { isGone, readStatus, type RunDetails } from './status.js';
import { listWorkflows } from './workflows.js';

const LOOKUPS_AT_ONCE = 16;

export interface ClientOptions {
  /** Where the store and Temporal's address come from. Default: `process.env`. */
  env?: Environment;
  /** Told of waits that a person would notice, such as installing Temporal. */
  onProgress?: (message: string) => void;
  /** Passed to Temporal's own `Client`: a payload codec, interceptors and so on. */
  temporal?: TemporalOptions;
}

const Options = z.strictObject({ env: JsonObject, onProgress: Callback, temporal: JsonObject }).partial();
const Listing = z.strictObject({ limit: z.int().positive().default(50) });

/** Reads the store at once, and connects to Temporal when it first needs to. */
export async function createClient(options: ClientOptions = {}): Promise<HoldfastClient> {
  checked(Options, options, 'options for the client');
  const { env = process.env, onProgress, temporal } = options;
  return new HoldfastClient(await Runs.open(env), new Link({ env, onProgress, temporal }), env);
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
    const { run, ...started } = await startRun(this.#runs, this.#link, options);
    return new RunHandle(run, { ...started, link: this.#link, env: this.#env });
  }

  /** A handle to a run, however it was started. Nothing is checked until it is used. */
  run(id: string): RunHandle {
    if (id === '')
      throw new HoldfastError('invalid_input', 'The run id is empty. `holdfast list` shows the runs.');
    return new RunHandle(this.#runs.get(id), { link: this.#link, env: this.#env });
  }

  /** The newest runs first. */
  async list(options: { limit?: number } = {}): Promise<RunDetails[]> {
    const { limit } = checked(Listing, options, 'options for list');
    const inTemporal = (await this.#link.target()) ? await listWorkflows(this.#link, limit) : [];
    const ids = new Set([...(await this.#runs.newestIds(limit)), ...inTemporal]);
    const runs = (await this.#statuses([...ids])).filter((run) => !isGone(run));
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

  /** Removes the runs that are closed and old, and what only they use. It is safe beside running work. */
  async gc(options: GcOptions = {}): Promise<GcReport> {
    return (await import('./gc.js')).gc(this.#runs, this.#link, { ...options, env: this.#env });
  }

  async close(): Promise<void> {
    await Promise.all([this.#link.close(), this.#runs.store.close()]);
  }

  async #statuses(ids: string[]): Promise<RunDetails[]> {
    const found = await pMap(ids, (id) => readStatus(this.#runs.get(id), this.#link), {
      concurrency: LOOKUPS_AT_ONCE,
    });
    return found.filter((status) => status !== undefined);
  }
}

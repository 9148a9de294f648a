// Temporal's client takes longer to load than a whole `holdfast status` does without it. So does `fetch`.
import { get, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import * as z from 'zod';
import { MAX_PAGE_SIZE, type Description, type Lookup, type Poller, type TaskKind } from './lookup.js';

const ANSWER_WITHIN_MS = 2000;

const Time = z.string().transform((text) => new Date(text));
const Execution = z.object({ workflowId: z.string(), runId: z.string() });

const Described = z.object({
  workflowExecutionInfo: z.object({
    execution: Execution,
    type: z.object({ name: z.string() }),
    status: z.string(),
    firstRunId: z.string().optional(),
    taskQueue: z.string(),
    startTime: Time,
    memo: z.object({ fields: z.record(z.string(), z.unknown()).optional() }).optional(),
  }),
});

/** A path that leads nowhere is a 404 too, but has no details. */
const NotFound = z.object({
  details: z.tuple([z.object({ '@type': z.string().endsWith('.NotFoundFailure') })]),
});

const Page = z.object({
  executions: z.array(z.object({ execution: Execution })).default([]),
  nextPageToken: z.string().default(''),
});

const Queue = z.object({
  pollers: z.array(z.object({ identity: z.string().default(''), lastAccessTime: Time })).default([]),
});

/** Asks the embedded server's HTTP API. What that cannot answer goes to `fallback`, which retries and explains. */
export class HttpLookup implements Lookup {
  readonly #base: string;
  readonly #fallback: Lookup;

  constructor({ httpUrl, namespace }: { httpUrl: string; namespace: string }, fallback: Lookup) {
    this.#base = `${httpUrl}/api/v1/namespaces/${namespace}`;
    this.#fallback = fallback;
  }

  describe(workflowId: string): Promise<Description | undefined> {
    return this.#describe(workflowId).catch(() => this.#fallback.describe(workflowId));
  }

  list(query: string, limit: number): Promise<string[]> {
    return this.#list(query, limit).catch(() => this.#fallback.list(query, limit));
  }

  pollers(taskQueue: string, kind: TaskKind): Promise<Poller[]> {
    return this.#pollers(taskQueue, kind).catch(() => this.#fallback.pollers(taskQueue, kind));
  }

  async #describe(workflowId: string): Promise<Description | undefined> {
    const body = await this.#get(`workflows/${segment(workflowId)}`);
    if (body === undefined) return undefined;
    const info = Described.parse(body).workflowExecutionInfo;
    return {
      type: info.type.name,
      status: info.status.replace('WORKFLOW_EXECUTION_STATUS_', '').replace('CANCELED', 'CANCELLED'),
      runId: info.execution.runId,
      firstRunId: info.firstRunId || info.execution.runId,
      taskQueue: info.taskQueue,
      startedAt: info.startTime,
      memo: info.memo?.fields ?? {},
    };
  }

  async #list(query: string, limit: number): Promise<string[]> {
    const pageSize = String(Math.min(limit, MAX_PAGE_SIZE));
    const ids: string[] = [];
    let nextPageToken = '';
    do {
      const page = Page.parse(await this.#get('workflows', { query, pageSize, nextPageToken }));
      ids.push(...page.executions.map(({ execution }) => execution.workflowId));
      ({ nextPageToken } = page);
    } while (nextPageToken && ids.length < limit);
    return ids.slice(0, limit);
  }

  async #pollers(taskQueue: string, kind: TaskKind): Promise<Poller[]> {
    const taskQueueType = `TASK_QUEUE_TYPE_${kind.toUpperCase()}`;
    const { pollers } = Queue.parse(await this.#get(`task-queues/${segment(taskQueue)}`, { taskQueueType }));
    return pollers.map(({ identity, lastAccessTime }) => ({ identity, polledAt: lastAccessTime }));
  }

  /** Undefined if Temporal has no such thing. */
  async #get(path: string, parameters: Record<string, string> = {}): Promise<unknown> {
    const url = `${this.#base}/${path}?${new URLSearchParams(parameters).toString()}`;
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // An agent of its own, since the global one can be set to use a proxy.
      get(url, { agent: false, signal: AbortSignal.timeout(ANSWER_WITHIN_MS) }, resolve).on('error', reject);
    });
    const body = await json(response);
    if (response.statusCode === 200) return body;
    if (NotFound.safeParse(body).success) return undefined;
    throw new Error(`Temporal answered ${response.statusCode}.`);
  }
}

/** The server decodes a path before it splits and tidies it, so these names would lead somewhere else. */
function segment(name: string): string {
  if (/\/|^\.{0,2}$/.test(name)) throw new Error(`"${name}" cannot be part of a path.`);
  return encodeURIComponent(name);
}

import type { Client } from '@temporalio/client';
import type { PayloadCodec } from '@temporalio/common';
import { isTemporalError } from './errors.js';
import { MAX_PAGE_SIZE, type Description, type Lookup, type Poller, type TaskKind } from './lookup.js';

const QUEUE_TYPES = { workflow: 1, activity: 2 };
const UNDECODABLE = ['SyntaxError', 'ValueError'];

export class GrpcLookup implements Lookup {
  readonly #connect: () => Promise<Client>;

  constructor(connect: () => Promise<Client>) {
    this.#connect = connect;
  }

  async describe(workflowId: string): Promise<Description | undefined> {
    const client = await this.#connect();
    try {
      const found = await client.workflow
        .getHandle(workflowId)
        .describe()
        .catch(async (error: unknown) => {
          if (!(error instanceof Error && UNDECODABLE.includes(error.name))) throw error;
          return (await withoutPayloads(client)).workflow.getHandle(workflowId).describe();
        });
      return {
        type: found.type,
        status: found.status.name,
        runId: found.runId,
        firstRunId: found.raw.workflowExecutionInfo?.firstRunId || found.runId,
        taskQueue: found.taskQueue,
        startedAt: found.startTime,
        memo: found.memo ?? {},
      };
    } catch (error) {
      if (isTemporalError(error, 'WorkflowNotFoundError')) return undefined;
      throw error;
    }
  }

  async list(query: string, limit: number): Promise<string[]> {
    const client = await withoutPayloads(await this.#connect());
    const pageSize = Math.min(limit, MAX_PAGE_SIZE);
    const ids: string[] = [];
    for await (const { workflowId } of client.workflow.list({ query, pageSize })) {
      if (ids.push(workflowId) >= limit) break;
    }
    return ids;
  }

  async pollers(taskQueue: string, kind: TaskKind): Promise<Poller[]> {
    const { workflowService, options } = await this.#connect();
    const { pollers } = await workflowService.describeTaskQueue({
      namespace: options.namespace,
      taskQueue: { name: taskQueue },
      taskQueueType: QUEUE_TYPES[kind],
    });
    return pollers.map(({ identity, lastAccessTime }) => ({
      identity: identity ?? '',
      polledAt: new Date(Number(lastAccessTime?.seconds?.toString()) * 1000),
    }));
  }
}

/** Reads every payload as nothing. One run whose memo has a codec that we lack must not hide all the others. */
async function withoutPayloads({ connection, options: { namespace } }: Client): Promise<Client> {
  const { Client } = await import('@temporalio/client');
  const nothing = { metadata: { encoding: Buffer.from('binary/null') } };
  const codec: PayloadCodec = {
    encode: async (payloads) => payloads,
    decode: async (payloads) => payloads.map(() => nothing),
  };
  return new Client({ connection, namespace, dataConverter: { payloadCodecs: [codec] } });
}

import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { GrpcLookup } from '../../src/client/grpc-lookup.js';
import { HttpLookup } from '../../src/client/http-lookup.js';
import type { Lookup } from '../../src/client/lookup.js';
import { sharedServer } from '../support/temporal.js';
import { until } from '../support/wait.js';
import { createWorld } from '../support/world.js';

const refuse = () => Promise.reject(new Error('It fell back.'));
const NO_FALLBACK: Lookup = { describe: refuse, list: refuse, pollers: refuse };

async function setUp() {
  const world = await createWorld();
  const temporal = await world.temporal();
  const { taskQueue } = world;
  const grpc = new GrpcLookup(async () => temporal);
  const server = { httpUrl: sharedServer().httpUrl, namespace: 'default' };
  const start = (workflowId: string, more = {}) =>
    temporal.workflow.start('other', { workflowId, taskQueue, ...more });
  return { temporal, taskQueue, start, server, grpc, http: new HttpLookup(server, NO_FALLBACK) };
}

describe.each(['http', 'grpc'] as const)('over %s', (way) => {
  test.each(['plain', 'a%2Fb?c#é:x', "it's +&=\\"])('the workflow %s is described', async (name) => {
    const { [way]: lookup, start, taskQueue } = await setUp();
    const id = randomUUID() + name;
    expect(await lookup.describe(id)).toBeUndefined();

    const memo = { pending: [{ id: 'é', args: { n: 1, none: null } }] };
    const handle = await start(id, { memo });
    expect(await lookup.describe(id)).toEqual({
      type: 'other',
      status: 'RUNNING',
      runId: expect.any(String),
      firstRunId: handle.firstExecutionRunId,
      taskQueue,
      startedAt: (await handle.describe()).startTime,
      memo,
    });
    await handle.terminate();
    expect(await lookup.describe(id)).toMatchObject({ status: 'TERMINATED' });
  });

  test('a poller is seen, and so is the workflow that it cancels', async () => {
    const { [way]: lookup, start, taskQueue, temporal } = await setUp();
    expect(await lookup.pollers(taskQueue, 'workflow')).toEqual([]);
    const handle = await start(randomUUID());
    await handle.cancel();
    const poll = { namespace: 'default', identity: 'tester', taskQueue: { name: taskQueue } };
    const { taskToken } = await temporal.withDeadline(Date.now() + 60_000, () =>
      temporal.workflowService.pollWorkflowTaskQueue(poll),
    );
    const commands = [{ commandType: 7, cancelWorkflowExecutionCommandAttributes: {} }];
    await temporal.workflowService.respondWorkflowTaskCompleted({
      namespace: 'default',
      taskToken,
      commands,
    });

    const { startedAt, status } = (await lookup.describe(handle.workflowId))!;
    expect(status).toBe('CANCELLED');
    const pollers = await lookup.pollers(taskQueue, 'workflow');
    expect(pollers).toMatchObject([{ identity: 'tester' }]);
    expect(pollers[0].polledAt.getTime()).toBeGreaterThan(startedAt.getTime() - 1000);
  });

  test('a list keeps to its query and its limit', async () => {
    const { [way]: lookup, start, taskQueue } = await setUp();
    const query = `TaskQueue = '${taskQueue}'`;
    expect(await lookup.list(query, 5)).toEqual([]);
    const ids = [1, 2, 3].map((n) => `${taskQueue}/${n}`);
    for (const id of ids) await start(id);
    await until('the index', async () => (await lookup.list(query, 5)).length === 3);
    expect((await lookup.list(query, 5)).sort()).toEqual(ids);
    expect(await lookup.list(query, 2)).toHaveLength(2);
    await expect(lookup.list('Nonsense (', 5)).rejects.toThrow();
  });
});

test('what HTTP cannot answer goes to gRPC', async () => {
  const { start, server, grpc } = await setUp();
  const id = randomUUID();
  const odd = [`${id}/task-1.0`, `${id}/history`, `${id}/`, '..'];
  for (const name of odd) {
    const { firstExecutionRunId: firstRunId } = await start(name);
    expect(await new HttpLookup(server, grpc).describe(name)).toMatchObject({ firstRunId });
  }
  const astray = new HttpLookup({ ...server, httpUrl: `${server.httpUrl}/nowhere` }, grpc);
  expect(await astray.describe(odd[0])).toMatchObject({ status: 'RUNNING' });
  await start(id);
  expect(await astray.describe(id)).toMatchObject({ status: 'RUNNING' });
});

import { randomUUID } from 'node:crypto';
import { Client } from '@temporalio/client';
import { expect, test } from 'vitest';
import { bash } from '../support/script.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld } from '../support/world.js';

const script = [...['true', 'true', 'ask', 'true'].map((cmd) => ({ calls: [bash(cmd)] })), 'Done.'];
const rules = [{ tool: 'Bash', matches: { cmd: 'ask' }, action: 'ask' }, ...ALLOW_ALL];

test.for([
  ['is set only when it changes', false, ['running', 'waiting', 'running', 'stopped']],
  ['is left out where the namespace lacks it', true, []],
] as const)('the search attribute %s', async ([, bare, values]) => {
  const namespace = bare ? `bare-${randomUUID()}` : 'default';
  const world = await createWorld({ script, rules, env: { TEMPORAL_NAMESPACE: namespace } });
  const { connection } = await world.temporal();
  const temporal = new Client({ connection, namespace });
  if (bare) {
    const workflowExecutionRetentionPeriod = { seconds: 86_400 as never };
    await connection.workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod });
    await until('the namespace', () => temporal.workflow.count().catch(() => undefined));
  }
  await world.worker();
  const run = await world.start();
  const [{ id }] = await world.pending(run.id);
  await run.approve(id);
  await temporal.workflow.getHandle(run.id).result();

  const events = (await temporal.workflow.getHandle(run.id).fetchHistory()).events ?? [];
  const set = events.flatMap(
    (event) => event.upsertWorkflowSearchAttributesEventAttributes?.searchAttributes?.indexedFields ?? [],
  );
  expect(set.map(({ HoldfastState }) => JSON.parse(String(Buffer.from(HoldfastState.data!))))).toEqual(
    values,
  );
  expect(events.filter((event) => event.workflowTaskFailedEventAttributes)).toEqual([]);
});

import { expect, test } from 'vitest';
import { bash, CHARGE, charge, finishedTurns, lastResults } from '../support/script.js';
import { ASK_ALL, createWorld } from '../support/world.js';

async function parked(calls = [charge({ amount: 100 })], options = {}) {
  const world = await createWorld({ script: [{ calls }, 'Done.'], rules: ASK_ALL });
  world.addTool('charge', CHARGE);
  const worker = await world.worker();
  const run = await world.start(options);
  return { world, worker, run, requests: await world.pending(run.id, calls.length) };
}

test('A3: an approval sent while no worker lives counts once a worker is back', async () => {
  const { world, worker, run, requests } = await parked();
  const handle = (await world.temporal()).workflow.getHandle(run.id);
  await expect
    .poll(async () => (await handle.describe()).memo, { timeout: 30_000 })
    .toMatchObject({ pending: requests.map(({ id }) => ({ id })) });
  await worker.kill();

  expect(await run.status()).toMatchObject({ state: 'waiting', pending: requests });
  expect(await world.client.pending()).toMatchObject([{ runId: run.id, id: requests[0].id }]);
  expect(await run.approve(requests[0].id)).toEqual({
    outcome: 'queued',
    reason: 'no worker serves the run',
  });
  await run.approve(requests[0].id);
  expect(world.ledger()).toEqual([]);

  await world.worker();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toEqual(['{"amount":100}']);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
  expect((await run.status()).notices).toMatchObject([{ text: expect.stringContaining('already approved') }]);
});

test('a call that no rule names asks, and a rejection with a message reaches the model', async () => {
  const world = await createWorld({ script: [{ calls: [charge()] }, 'Done.'], rules: [] });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start();
  const [{ id }] = await world.pending(run.id);

  expect(await run.reject(id, { message: 'Not today.' })).toEqual({ outcome: 'counted' });
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(lastResults(world.model)).toEqual([{ text: expect.stringContaining('Not today.'), isError: true }]);
  expect(world.ledger()).toEqual([]);
});

test('a reject rule with a message tells the model; one without halts the run, resumable', async () => {
  const rules = [
    { tool: 'Bash', matches: { cmd: 'git push*' }, action: 'reject', message: 'Open a pull request.' },
    { tool: 'Bash', matches: { cmd: 'rm *' }, action: 'reject' },
    { tool: '*', action: 'allow' },
  ];
  const calls = [bash('git push'), bash('rm x'), bash('echo ran >> "$WORLD/ledger"')];
  const world = await createWorld({ script: [{ calls }, 'Done.'], rules });
  await world.worker();
  const run = await world.start();
  expect(await run.result()).toMatchObject({
    stopReason: 'rejected',
    checkpoint: { position: 'after_tools' },
  });

  await run.resume();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(lastResults(world.model)).toEqual([
    { text: expect.stringContaining('Open a pull request.'), isError: true },
    { text: expect.stringContaining('rejected'), isError: true },
    { text: expect.stringContaining('an earlier call was rejected'), isError: true },
  ]);
  expect(world.ledger()).toEqual([]);
});

test('a client can tighten a worker, and loosen only one that trusts it', async () => {
  const world = await createWorld({ script: [{ calls: [charge()] }, 'Done.'], rules: ASK_ALL });
  world.addTool('charge', CHARGE);
  const file = (action: string) =>
    world.write(`${world.root}/${action}.json`, JSON.stringify({ permissions: [{ tool: '*', action }] }));
  const trusting = { taskQueue: `${world.taskQueue}-trusting` };
  await Promise.all([world.worker(), world.worker({ ...trusting, trustClients: true })]);

  await world.pending((await world.start({ dangerouslyAllowAll: true })).id);
  await world.pending((await world.start({ settingsFile: file('allow') })).id);
  expect(await (await world.start({ settingsFile: file('reject') })).result()).toMatchObject({
    stopReason: 'rejected',
  });
  expect(world.ledger()).toEqual([]);

  await (await world.start({ ...trusting, dangerouslyAllowAll: true })).result();
  await (await world.start({ ...trusting, settingsFile: file('allow') })).result();
  expect(world.ledger()).toHaveLength(2);
});

test('answers that wait for a workflow to open count in the order they were sent', async () => {
  const { world, worker, run, requests } = await parked();
  const handle = (await world.temporal()).workflow.getHandle(run.id);
  await worker.kill();
  await handle.terminate();
  await run.resume();
  await handle.signal('reject', { id: requests[0].id });
  await handle.signal('approve', { id: requests[0].id });

  await world.worker();
  await run.result();
  expect(lastResults(world.model)).toEqual([
    { text: expect.stringContaining('A person rejected'), isError: true },
  ]);
  expect(world.ledger()).toEqual([]);
});

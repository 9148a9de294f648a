import { expect, test } from 'vitest';
import { bash, CHARGE, charge, lastResults } from '../support/script.js';
import { temporalBin } from '../support/temporal.js';
import { until } from '../support/wait.js';
import { ASK_ALL, createWorld, type World } from '../support/world.js';

async function startPlain(world: World, input: unknown, workflowId = world.newId()) {
  return (await world.temporal()).workflow.start('agentRun', {
    workflowId,
    taskQueue: world.taskQueue,
    args: [input],
  });
}

const reasonOf = (result: Promise<unknown>) =>
  result.then(
    () => 'it did not fail',
    (error) => error.cause.message,
  );

test('a run is started, queried and approved with the temporal CLI alone', async () => {
  const world = await createWorld({
    script: [{ calls: [charge({ amount: 5 })] }, 'Charged.'],
    rules: ASK_ALL,
  });
  world.addTool('charge', CHARGE);
  await world.worker();
  const id = world.newId();
  const temporal = async (...args: string[]) => {
    const { code, stdout, stderr } = await world.launch(temporalBin(), [
      'workflow',
      ...args,
      '--workflow-id',
      id,
      '-o',
      'json',
    ]).exited;
    expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
    return stdout.startsWith('{') && JSON.parse(stdout);
  };

  await temporal(
    'start',
    '--type',
    'agentRun',
    '--task-queue',
    world.taskQueue,
    '--input',
    '{"prompt": "Charge five."}',
  );
  const status = await until('the ask', async () => {
    const [answer] = (await temporal('query', '--name', 'status')).queryResult;
    return answer.state === 'waiting' && answer;
  });
  expect(status).toMatchObject({
    pending: [{ tool: 'tb__charge', args: { amount: 5 }, reason: expect.any(String) }],
    checkpoint: { position: 'after_model', cycle_index: 0 },
    usage: { cycles: 1 },
  });
  // The temporal CLI prints an empty list as null.
  expect(await world.client.run(id).status()).toMatchObject({ ...status, notices: [] });
  expect(world.ledger()).toEqual([]);

  await temporal('signal', '--name', 'approve', '--input', JSON.stringify({ id: status.pending[0].id }));
  expect((await temporal('result')).result).toMatchObject({ stopReason: 'end_turn', output: 'Charged.' });
  expect(world.ledger()).toEqual(['{"amount":5}']);
});

test('input that cannot be used fails the workflow with its reason', async () => {
  const world = await createWorld();
  await world.worker();
  const finished = await world.start();
  const { checkpoint } = await finished.result();
  const cases: [unknown, RegExp, string?][] = [
    [undefined, /Invalid input.*one JSON object/],
    ['fix it', /Invalid input.*expected object/],
    [{}, /prompt: a new run needs one/],
    [{ prompt: ' \n' }, /prompt.*empty/],
    [{ prompt: 'Go.', maxCycles: 0 }, /maxCycles/],
    [{ prompt: 'Go.', max_cycles: 3 }, /max_cycles/],
    [{ prompt: 'Go.', approvalTimeout: 'soon' }, /approvalTimeout.*"90s"/],
    [{ prompt: 'Go.', workspace: '/no/such/folder' }, /workspace \/no\/such\/folder is not a folder/],
    [{ prompt: 'Go.', model: 'mine', maxCost: 1 }, /no price for mine/],
    [{ prompt: { ref: 'a'.repeat(64) } }, /does not lead to text/],
    [{ checkpointResume: { checkpoint: { ...checkpoint, schema_version: '9' } } }, /schema_version.*not "9"/],
    [
      { checkpointResume: { checkpoint: { ...checkpoint, seq: 7 } } },
      /does not have checkpoint 7/,
      finished.id,
    ],
    [{ prompt: 'Again.' }, /already exists/, finished.id],
  ];
  for (const [input, reason, id] of cases) {
    expect(await reasonOf((await startPlain(world, input, id)).result())).toMatch(reason);
  }
  expect(await finished.status()).toMatchObject({ state: 'stopped', stopReason: 'end_turn' });
  expect(world.model.requests).toHaveLength(1);
});

test('a plain client goes on from the checkpoint in a result', async () => {
  const world = await createWorld({ script: [{ calls: [bash('echo hi')] }, 'First.', 'Second.'] });
  await world.worker();
  const first = await startPlain(world, { prompt: 'Go.', maxCycles: 1 });
  const stopped = await first.result();
  expect(stopped).toMatchObject({ stopReason: 'max_cycles', checkpoint: { position: 'after_tools' } });

  const resume = async (from, more) =>
    (
      await startPlain(
        world,
        { checkpointResume: { checkpoint: from.checkpoint }, ...more },
        first.workflowId,
      )
    ).result();
  const ended = await resume(stopped, { maxCycles: 9 });
  expect(ended).toMatchObject({ stopReason: 'end_turn', output: 'First.' });
  expect(await resume(ended, { prompt: 'More.' })).toMatchObject({ output: 'Second.', usage: { cycles: 3 } });
});

test('malformed and unknown signals change nothing, and show in status', async () => {
  const world = await createWorld({ script: [{ calls: [charge()] }, 'Done.'], rules: ASK_ALL });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start();
  const [{ id }] = await world.pending(run.id);
  const temporal = await world.temporal();
  const handle = temporal.workflow.getHandle(run.id);

  await handle.signal('approve');
  await handle.signal('approve', id);
  await handle.signal('approve', { id, arg: { amount: 1 } });
  await handle.signal('reject', { id: 'nothing' });
  await handle.signal('aprove', { id });
  await handle.signal('__temporal_reserved');
  await temporal.workflowService.signalWorkflowExecution({
    namespace: 'default',
    workflowExecution: { workflowId: run.id },
    signalName: 'approve',
    input: {
      payloads: [{ metadata: { encoding: Buffer.from('json/plain') }, data: Buffer.from('{id: oops') }],
    },
  });
  const notices = [
    /malformed "approve"/,
    /malformed "approve"/,
    /malformed.*"arg"/,
    /nothing.*no such request/,
    /unknown signal, "aprove"/,
    /unknown signal.*reserved/,
    /malformed/,
  ];
  const expected = {
    state: 'waiting',
    pending: [{ id }],
    notices: notices.map((text) => ({ text: expect.stringMatching(text) })),
  };
  await expect.poll(() => run.status(), { timeout: 30_000 }).toMatchObject(expected);
  expect(await handle.query('status')).toMatchObject(expected);
  expect(world.ledger()).toEqual([]);

  await handle.signal('approve', { id });
  await run.result();
  expect(lastResults(world.model)).toMatchObject([{ isError: false }]);
});

test('a long output comes shortened with a reference, which our client follows', async () => {
  const output = 'word '.repeat(20_000);
  const world = await createWorld({ script: [output] });
  await world.worker();
  const handle = await startPlain(world, { prompt: 'Write a lot.' });

  expect(await handle.result()).toMatchObject({
    output: expect.stringMatching(/shortened: 68000 more/),
    outputRef: expect.any(String),
  });
  expect((await world.client.run(handle.workflowId).result()).output).toBe(output);
});

test('a resume that is terminated before any worker takes it is not reported as a success', async () => {
  const world = await createWorld();
  const worker = await world.worker();
  const run = await world.start();
  await run.result();
  await worker.kill();
  await run.resume({ message: 'More.' });
  expect(await run.status()).toMatchObject({ state: 'queued' });
  await (await world.temporal()).workflow.getHandle(run.id).terminate();

  expect(await run.status()).toMatchObject({ state: 'terminated', stopReason: undefined });
  await expect(run.result()).rejects.toThrow(/prompt was not taken in/);
});

test('a client with another store sees from Temporal that the run is under way', async () => {
  const world = await createWorld({ script: [{ text: 'Never ends.', fault: 'stall' }] });
  const run = await world.start();
  const stranger = (await createWorld()).client.run(run.id);
  expect(await stranger.status()).toMatchObject({ state: 'queued' });
  await world.worker();
  await until('the model call', () => world.model.requests.length > 0);
  expect(await stranger.status()).toMatchObject({
    state: 'running',
    detail: expect.stringContaining('another store'),
  });
});

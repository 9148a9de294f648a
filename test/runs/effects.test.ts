import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { bash, CHARGE, charge, finishedTurns, lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD, killGroup } from '../support/world.js';

const SLOW_CHARGE = `echo "$HOLDFAST_CALL_ID $$" >> "$WORLD/ledger"; echo started; ${HOLD}; echo "charged by $$"`;

async function inTheMiddleOfACharge(declared = {}) {
  const world = await createWorld({ script: [{ calls: [charge()] }, 'Done.'] });
  world.addTool('charge', SLOW_CHARGE, declared);
  const worker = await world.worker();
  const run = await world.start();
  const [callId, pid] = (await until('the charge', () => world.ledger()[0])).split(' ');
  return { world, worker, run, callId, pid: Number(pid) };
}

test('E1: a tool that outlasts several heartbeat time-outs runs once, in one attempt', async () => {
  const { world, run, pid } = await inTheMiddleOfACharge();
  await sleep(16_000);
  const { raw } = await (await world.temporal()).workflow.getHandle(run.id).describe();
  expect(raw.pendingActivities).toMatchObject([
    { attempt: 1, activityOptions: { heartbeatTimeout: { seconds: { low: 5 } } } },
  ]);
  world.release();

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn', output: 'Done.' });
  expect(world.ledger()).toHaveLength(1);
  expect(lastResults(world.model)).toEqual([{ text: `started\ncharged by ${pid}\n`, isError: false }]);
});

test('E2: the next worker picks up the process of a killed one, and its real result', async () => {
  const { world, worker, run, pid } = await inTheMiddleOfACharge();
  await worker.kill();
  await world.worker();
  for await (const event of run.events()) if (event.type === 'call_recovered') break;
  expect(identify(pid)).toBeDefined();
  world.release();

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toHaveLength(1);
  expect(lastResults(world.model)).toEqual([{ text: `started\ncharged by ${pid}\n`, isError: false }]);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('E2: a result that came while no worker lived is delivered, though a new rule rejects the tool', async () => {
  const { world, worker, run, pid } = await inTheMiddleOfACharge();
  await worker.kill();
  world.release();
  await until('the tool to end', () => !identify(pid));
  world.setRules([{ tool: '*', action: 'reject' }]);
  await Promise.all([run.resume(), world.worker()]);

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toHaveLength(1);
  expect(lastResults(world.model)).toEqual([{ text: `started\ncharged by ${pid}\n`, isError: false }]);
});

test('a worker that shuts down lets go of the tool, and the next one finishes it', async () => {
  const { world, worker, run, pid } = await inTheMiddleOfACharge();
  worker.signal('SIGTERM');
  expect(await worker.exited).toMatchObject({ code: 0 });
  expect(identify(pid)).toBeDefined();
  await world.worker();
  world.release();

  await run.result();
  expect(world.ledger()).toHaveLength(1);
  expect(lastResults(world.model)[0].text).toContain(`charged by ${pid}`);
});

test.each(['its whole group', 'the tool alone'])(
  'E3: with the worker and %s killed, the outcome is unknown',
  async (victim) => {
    const { world, worker, run, pid } = await inTheMiddleOfACharge();
    for await (const event of run.events()) if (event.type === 'call_output') break;
    await worker.kill();
    if (victim === 'the tool alone') process.kill(pid, 'SIGKILL');
    else world.callGroups().forEach(killGroup);
    await Promise.all([run.resume(), world.worker()]);

    expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
    expect(world.ledger()).toHaveLength(1);
    expect(lastResults(world.model)).toEqual([
      { text: expect.stringMatching(/outcome unknown.*Output so far:\nstarted\n$/s), isError: true },
    ]);
  },
);

test('E3: an idempotent tool runs again, with the same call id', async () => {
  const { world, worker, run, callId } = await inTheMiddleOfACharge({ idempotent: true });
  await worker.kill();
  world.callGroups().forEach(killGroup);
  world.release();
  await Promise.all([run.resume(), world.worker()]);

  await run.result();
  expect(world.ledger().map((line) => line.split(' ')[0])).toEqual([callId, callId]);
  expect(lastResults(world.model)).toMatchObject([{ isError: false }]);
});

test('E4: after a 400 the run stops, and a resume goes on from after_tools with its totals', async () => {
  const usage = { inputTokens: 1000, outputTokens: 100, cacheReadTokens: 0, cacheWriteTokens: 0 };
  const first = { calls: [charge()], usage };
  const world = await createWorld({ script: [first, { error: { status: 400, message: 'Out of order.' } }] });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start({ model: 'claude-opus-5-5' });

  expect(await run.result()).toMatchObject({
    stopReason: 'provider_error',
    detail: expect.stringContaining('Out of order.'),
    checkpoint: { position: 'after_tools', cycle_index: 0 },
    usage: { cycles: 1, costUsd: 0.006 },
  });
  expect(await run.status()).toMatchObject({ state: 'stopped', stopReason: 'provider_error' });

  world.model.setScript([first, { text: 'Done.', usage }]);
  await run.resume();
  expect(await run.result()).toMatchObject({
    stopReason: 'end_turn',
    checkpoint: { position: 'after_model', cycle_index: 1 },
    usage: { cycles: 2, inputTokens: 2000, outputTokens: 200, costUsd: 0.012 },
  });
  expect(world.ledger()).toHaveLength(1);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('a terminated run is resumed at its running process', async () => {
  const { world, run, pid } = await inTheMiddleOfACharge();
  await (await world.temporal()).workflow.getHandle(run.id).terminate();
  expect(await run.status()).toMatchObject({ state: 'terminated' });
  await expect(run.result()).rejects.toMatchObject({ code: 'run_terminated' });

  await run.resume();
  world.release();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toHaveLength(1);
  expect(lastResults(world.model)[0].text).toContain(`charged by ${pid}`);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('commands and edits run in order, and tools never see the credentials', async () => {
  const calls = [
    { tool: 'create_file', args: { path: 'a/note.txt', content: 'one\n' } },
    bash('cat a/note.txt'),
    { tool: 'edit_file', args: { path: 'a/note.txt', old_str: 'one', new_str: 'two' } },
    { tool: 'Read', args: { path: 'a/note.txt' } },
    bash('env | grep -E "ANTHROPIC_API_KEY|TEMPORAL_ADDRESS"'),
  ];
  const world = await createWorld({ script: [{ calls }, 'Done.'] });
  await world.worker();
  await (await world.start()).result();

  expect(lastResults(world.model)).toMatchObject([
    { isError: false },
    { text: 'one\n' },
    { isError: false },
    { text: expect.stringContaining('two') },
    { text: '[Exit code 1]', isError: true },
  ]);
});

test('invalid calls go back to the model, and the rest of the reply still runs', async () => {
  const calls = [
    { tool: 'Bash', args: { command: 'ls' } },
    { tool: 'no_such_tool', args: {} },
    bash('echo fine'),
  ];
  const world = await createWorld({ script: [{ calls }, 'Done.'] });
  await world.worker();
  await (await world.start()).result();

  expect(lastResults(world.model)).toEqual([
    { text: expect.stringContaining('cmd'), isError: true },
    { text: expect.stringContaining('no tool called no_such_tool'), isError: true },
    { text: 'fine\n', isError: false },
  ]);
});

test('a reply that cannot be stored is kept, and not asked for again', async () => {
  const world = await createWorld();
  const drafts = join(world.root, 'state/store/incoming');
  world.model.setScript(() => (rmSync(drafts, { recursive: true }), 'Done.'));
  await world.worker();
  const run = await world.start();
  let retries = 0;
  for await (const event of run.events()) if (event.type === 'retry' && ++retries === 2) mkdirSync(drafts);

  expect(await run.result()).toMatchObject({ output: 'Done.' });
  expect(world.model.requests).toHaveLength(1);
});

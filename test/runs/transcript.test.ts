// The scripted model refuses any transcript that the API would, and each world checks that it refused none.
import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { bash, CHARGE, charge, finishedTurns, lastResults, userTexts } from '../support/script.js';
import { until } from '../support/wait.js';
import { ASK_ALL, createWorld, HOLD, type World } from '../support/world.js';

const LEDGER = 'echo ran >> "$WORLD/ledger"';

async function goOnWithAMessage(world: World, runId: string) {
  const run = world.client.run(runId);
  expect(await run.result()).toMatchObject({ stopReason: 'cancelled' });
  expect(await run.status()).toMatchObject({ state: 'cancelled', pending: [] });
  world.model.setScript(() => 'Understood.');
  await run.resume({ message: 'Do something else.' });
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn', output: 'Understood.' });
  expect(userTexts(world.model).at(-1)).toBe('Do something else.');
}

test('T1: a cancel in a stream keeps none of the reply', async () => {
  const world = await createWorld({
    script: [{ text: 'A long reply that never ends', calls: [bash(LEDGER)], fault: 'stall' }],
  });
  await world.worker();
  const run = await world.start();
  await until('the stream', () => world.model.requests.length > 0);
  expect(await run.cancel()).toBe(true);

  await goOnWithAMessage(world, run.id);
  expect(world.model.requests).toMatchObject([{ outcome: 'aborted' }, { turn: 0 }]);
  expect(world.ledger()).toEqual([]);
});

test('T1: a cancel in an ask answers every call, and a late approval runs nothing', async () => {
  const world = await createWorld({
    script: [{ calls: [charge(), charge(), bash(LEDGER)] }],
    rules: ASK_ALL,
  });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start();
  const [request] = await world.pending(run.id, 2);
  const handle = (await world.temporal()).workflow.getHandle(run.id);
  await handle.cancel();
  await run.result();
  expect((await handle.describe()).status.name).toBe('CANCELLED');
  expect(await run.approve(request.id)).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('withdrawn'),
  });

  await goOnWithAMessage(world, run.id);
  expect(lastResults(world.model)).toEqual(
    Array(3).fill({ text: expect.stringContaining('did not run'), isError: true }),
  );
  expect(world.ledger()).toEqual([]);
});

test.each(['a worker', 'no worker'])('T1: a cancel in a tool, with %s, ends the process', async (kind) => {
  const stubborn = `trap '' TERM; echo so far; echo $$ > "$WORLD/pid"; ${HOLD}`;
  const world = await createWorld({
    script: [{ calls: [bash('echo first'), bash(stubborn), bash(LEDGER)] }],
  });
  const worker = await world.worker();
  const run = await world.start();
  const pid = Number(await until('the command', () => world.lines('pid')[0]));
  if (kind === 'no worker') await worker.kill();
  expect(await run.cancel()).toBe(true);
  expect(identify(pid)).toBeUndefined();
  expect(await run.cancel()).toBe(false);

  if (kind === 'no worker') await world.worker();
  await goOnWithAMessage(world, run.id);
  expect(lastResults(world.model)).toEqual([
    { text: 'first\n', isError: false },
    { text: expect.stringMatching(/^so far\n.*cancelled/), isError: true },
    { text: expect.stringContaining('did not run'), isError: true },
  ]);
  expect(world.ledger()).toEqual([]);
});

test('a call in a reply that was cut off never runs', async () => {
  const world = await createWorld({
    script: [{ calls: [bash(LEDGER), bash(LEDGER)], stopReason: 'max_tokens' }, 'Done.'],
  });
  await world.worker();

  expect(await (await world.start()).result()).toMatchObject({ stopReason: 'end_turn' });
  expect(lastResults(world.model)).toEqual(
    Array(2).fill({ text: expect.stringContaining('cut off'), isError: true }),
  );
  expect(world.ledger()).toEqual([]);
});

test('an answer that was cut off is continued, and comes out whole', async () => {
  const world = await createWorld({
    script: [{ text: 'The first half, ', stopReason: 'max_tokens' }, 'and the second.'],
  });
  await world.worker();
  expect(await (await world.start()).result()).toMatchObject({ output: 'The first half, and the second.' });
});

test.each([
  ['refusal', 'refusal', 1, '(cyber: Not\\nthat.)'],
  ['max_tokens', 'cut_off', 3, '(max_tokens)'],
  ['a_reason_from_the_future', 'cut_off', 3, '(a_reason_from_the_future)'],
])('replies that end in %s stop the run as %s, resumable', async (stopReason, expected, cycles, why) => {
  const stopDetails = stopReason === 'refusal' ? { category: 'cyber', explanation: 'Not\nthat.' } : undefined;
  const world = await createWorld({
    script: () => ({ text: 'Hm', calls: [bash(LEDGER)], stopReason, stopDetails }),
  });
  await world.worker();
  const run = await world.start();
  expect(await run.result()).toMatchObject({
    stopReason: expected,
    detail: expect.stringContaining(why),
    usage: { cycles },
  });

  world.model.setScript(() => 'Done.');
  await run.resume();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toEqual([]);
});

test('a message given to a resume survives a provider error', async () => {
  const world = await createWorld({ script: ['First.', { error: { status: 401 } }] });
  await world.worker();
  const run = await world.start();
  await run.result();
  await run.resume({ message: 'And now this.' });
  expect(await run.result()).toMatchObject({ stopReason: 'provider_error' });

  world.model.setScript(['First.', 'Second.']);
  await run.resume();
  expect(await run.result()).toMatchObject({ output: 'Second.' });
  expect(userTexts(world.model).filter((text) => text === 'And now this.')).toHaveLength(1);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('a rate limit is waited out, and both kinds of status say why', async () => {
  let limited = true;
  const world = await createWorld({
    script: () => (limited ? { error: { status: 429, retryAfter: 1 } } : 'Done.'),
  });
  await world.worker();
  const run = await world.start();
  const handle = (await world.temporal()).workflow.getHandle(run.id);
  await until('three tries', () => world.model.requests.length >= 3);

  const retrying = { state: 'retrying', retry: { reason: expect.stringMatching(/429|rate limit/i) } };
  expect(await handle.query('status')).toMatchObject(retrying);
  await expect.poll(() => run.status()).toMatchObject(retrying);
  limited = false;
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn', usage: { cycles: 1 } });
  const [first, second, third] = world.model.requests;
  expect(Math.min(second.at - first.at, third.at - second.at)).toBeGreaterThanOrEqual(950);
});

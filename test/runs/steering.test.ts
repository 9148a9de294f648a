import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { bash, byPrompt, requestsOf, task, userTexts } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD } from '../support/world.js';

const held = bash(`echo ran >> "$WORLD/ledger"; ${HOLD}`);

test('messages reach the model at the next boundary, in order, once for each id, also across a resume', async () => {
  const world = await createWorld({ script: [{ calls: [held] }, 'First.', 'Second.'] });
  await world.worker();
  const run = await world.start();
  await until('the command', () => world.ledger().length === 1);
  const handle = (await world.temporal()).workflow.getHandle(run.id);
  // More than Temporal takes in one payload.
  const long = 'long '.repeat(430_000);

  await run.send('one', { id: 'a' });
  await handle.signal('send', { text: 'one again', id: 'a' });
  await handle.signal('send', { text: ' ' });
  await handle.signal('send', { text: { ref: 'f'.repeat(64) } });
  await run.send(long);
  await run.resume({ message: 'three' });
  world.release();
  expect(await run.result()).toMatchObject({ output: 'First.' });
  expect(userTexts(world.model).slice(2)).toEqual(['one', long, 'three']);
  expect((await run.status()).notices).toMatchObject([
    { text: expect.stringContaining('malformed "send"') },
    { text: expect.stringContaining('reference') },
  ]);

  await expect(run.send('late')).rejects.toMatchObject({ code: 'run_not_open' });
  const { checkpoint } = await run.result();
  const again = await (
    await world.temporal()
  ).workflow.signalWithStart('agentRun', {
    workflowId: run.id,
    taskQueue: world.taskQueue,
    args: [{ checkpointResume: { checkpoint }, prompt: 'four' }],
    signal: 'send',
    signalArgs: [{ text: 'one yet again', id: 'a' }],
  });
  await again.result();
  expect(userTexts(world.model).slice(5)).toEqual(['four']);
});

test('a message sent at any moment near the end is either read or refused', async () => {
  const world = await createWorld({ script: () => 'Done.' });
  await world.worker();
  for (const delay of [0, 10, 20, 30, 45, 60, 80, 120]) {
    const run = await world.start({ prompt: `after ${delay}` });
    await until('the model call', () => requestsOf(world.model, `after ${delay}`).length > 0);
    await sleep(delay);
    const sent = await run.send('Wait!').then(
      () => true,
      ({ code }) => (expect(code).toBe('run_not_open'), false),
    );
    await run.result();
    expect(userTexts(world.model).includes('Wait!')).toBe(sent);
  }
});

test('a pause holds the run and its subagents until a resume, through a restart', async () => {
  const world = await createWorld({
    script: byPrompt({
      'Go.': [{ calls: [task('sub')] }, 'Done.'],
      sub: [{ calls: [held, held] }, 'Reported.'],
    }),
  });
  const worker = await world.worker();
  const run = await world.start();
  await until('the command', () => world.ledger().length === 1);
  await run.pause();
  const subagent = (await world.temporal()).workflow.getHandle(`${run.id}/task-1.0`);
  await expect.poll(() => subagent.query('status'), { timeout: 30_000 }).toMatchObject({ state: 'paused' });
  world.release();
  await until(
    'the first command to be recorded',
    async () => (await subagent.describe()).raw.pendingActivities?.length === 0,
  );
  await worker.kill();
  expect(await run.status()).toMatchObject({ state: 'paused' });
  await world.worker();
  expect(world.ledger()).toHaveLength(1);

  await run.resume();
  expect(await run.result()).toMatchObject({ output: 'Done.' });
  expect(world.ledger()).toHaveLength(2);
});

test('a run with a schema returns a validated value, and tells the model what does not fit', async () => {
  const items = Array.from({ length: 9000 }, (_, n) => n);
  const world = await createWorld({
    script: byPrompt({
      typed: ['Here you are!', '{"day": 5}', '```json\n{"day": "2026-01-02"}\n```'],
      large: [JSON.stringify(items)],
      hopeless: ['no', 'no', '[1, "x"]', '[1]'],
    }),
  });
  await world.worker();

  const outputSchema = z.object({ day: z.string().transform((day) => new Date(day)) });
  expect(await (await world.start({ prompt: 'typed', outputSchema })).result()).toMatchObject({
    output: '{"day":"2026-01-02"}',
    value: { day: new Date('2026-01-02') },
  });
  expect(userTexts(world.model).slice(2)).toEqual([
    expect.stringContaining('not JSON'),
    expect.stringContaining('/day must be string'),
  ]);

  const numbers = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    type: 'array',
    items: { type: 'number' },
  };
  expect((await (await world.start({ prompt: 'large', outputSchema: numbers })).result()).value).toEqual(
    items,
  );

  const hopeless = await world.start({ prompt: 'hopeless', outputSchema: numbers });
  expect(await hopeless.result()).toMatchObject({
    stopReason: 'invalid_output',
    detail: expect.stringContaining('/1 must be number'),
  });
  await hopeless.resume();
  expect(await hopeless.result()).toMatchObject({ stopReason: 'end_turn', value: [1] });

  await expect((await world.start({ outputSchema: { type: 'nonsense' } })).result()).rejects.toThrow(
    /outputSchema is not a usable/,
  );
});

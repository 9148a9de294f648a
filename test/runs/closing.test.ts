import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { bash, finishedTurns } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, ROOT, type World } from '../support/world.js';

async function closingRun(world: World, options = {}) {
  const worker = await world.worker({}, join(ROOT, 'test/support/closing-worker.js'));
  const run = await world.start(options);
  await until('the stop', async () => (await run.status()).state === 'stopped');
  return { worker, run };
}

test.each(['lives', 'dies'])(
  'a resume the moment that a stop shows goes on, if the worker %s',
  async (fate) => {
    const world = await createWorld({ script: [{ calls: [bash('echo ran >> "$WORLD/ledger"')] }, 'Done.'] });
    const { worker, run } = await closingRun(world, { maxCycles: 1 });
    if (fate === 'dies') await worker.kill();
    await Promise.all([run.resume({ maxCycles: 2 }), sleep(300).then(world.release)]);
    if (fate === 'dies') await world.worker();
    expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
    expect([world.ledger(), finishedTurns(world.model)]).toEqual([['ran'], [0, 1]]);
  },
);

test('a pause holds a run that a message reopens as it closes', async () => {
  const world = await createWorld({ script: ['First.', 'Second.'] });
  const { run } = await closingRun(world);
  await run.pause();
  await (await world.temporal()).workflow.getHandle(run.id).signal('send', { text: 'More.' });
  world.release();
  await until('the pause', async () => (await run.status()).state === 'paused');
  expect(finishedTurns(world.model)).toEqual([0]);
  await run.resume();
  expect(await run.result()).toMatchObject({ output: 'Second.' });
});

test('a finished run whose worker died before closing it gives its answer, and goes on as any other', async () => {
  const world = await createWorld({ script: ['First.', 'Second.'] });
  const { worker, run } = await closingRun(world);
  await worker.kill();
  for (const command of ['resume', 'attach'])
    expect(await world.cli([command, run.id]).exited).toMatchObject({ code: 0, stdout: 'First.\n' });
  await expect(run.send('More.')).rejects.toMatchObject({ code: 'run_not_open' });
  await run.resume({ message: 'More.' });
  expect((await run.status()).state).toBe('queued');
  await world.worker();
  expect(await run.result()).toMatchObject({ output: 'Second.' });
});

test('a resume that is refused leaves the result as it was, and a cost limit is refused once the cost is unknown', async () => {
  const world = await createWorld();
  await world.worker();
  const run = await world.start({ model: 'local' });
  await run.result();
  await run.resume({ message: 'More.', model: 'claude-opus-5-5', maxCost: 5 });
  await expect(run.result()).rejects.toThrow('cannot keep to a cost limit');
  expect(await world.client.run(run.id).result()).toMatchObject({ output: 'Done.' });
});

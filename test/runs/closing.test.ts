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
  await run.send('More.');
  world.release();
  await until('the pause', async () => (await run.status()).state === 'paused');
  expect(finishedTurns(world.model)).toEqual([0]);
  await run.resume();
  expect(await run.result()).toMatchObject({ output: 'Second.' });
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { historiesOf } from '../support/histories.js';
import { charge, finishedTurns, lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD } from '../support/world.js';

function filesIn(folder: string) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  return Object.fromEntries(
    entries.map(({ parentPath, name }) => [
      join(parentPath, name),
      readFileSync(join(parentPath, name), 'utf8'),
    ]),
  );
}

test('E5: a worker that is stopped in a tool is taken over, and changes nothing when it wakes', async () => {
  const world = await createWorld({ script: [{ calls: [charge()] }, 'Done.'] });
  world.addTool('charge', `echo ran >> "$WORLD/ledger"; ${HOLD}; echo charged`);
  const sleeper = await world.worker();
  const run = await world.start();
  await until('the charge', () => world.ledger().length === 1);
  sleeper.signal('SIGSTOP');
  world.release();
  await world.worker();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });

  const records = join(world.root, 'state/store/records');
  const before = filesIn(records);
  sleeper.signal('SIGCONT');
  // Its shutdown waits for the attempt that it was in.
  sleeper.signal('SIGTERM');
  await sleeper.exited;
  expect(filesIn(records)).toEqual(before);
  expect(world.ledger()).toEqual(['ran']);
  expect(lastResults(world.model)).toEqual([{ text: 'charged\n', isError: false }]);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('T3: streams that stall, fail, drop or end early are retried, watchers drop their text, and one reply is stored', async () => {
  const faults = ['stall', 'error', 'drop', 'truncate'] as const;
  const world = await createWorld({
    script: ({ attempt }) =>
      attempt <= faults.length
        ? { text: 'Broken off in the middle of it.', fault: faults[attempt - 1] }
        : 'The whole answer.',
    env: { HOLDFAST_MODEL_IDLE_TIMEOUT: '1500ms' },
  });
  await world.worker();
  const run = await world.start();
  const attached = world.cli(['attach', run.id]);
  const [texts, reasons, replies] = [[], [], []] as string[][];
  for await (const event of run.events()) {
    if (event.type === 'model_start') texts.push('');
    if (event.type === 'model_delta') texts[texts.length - 1] += event.text;
    if (event.type === 'retry') reasons.push(event.reason);
    if (event.type === 'model_end') replies.push(event.message);
  }

  expect(texts).toHaveLength(5);
  expect([texts[0], texts[4]]).toEqual([expect.stringMatching(/^Broken/), 'The whole answer.']);
  expect(reasons).toEqual([
    expect.stringContaining('nothing came for 1.5 s'),
    expect.stringMatching(/overloaded/i),
    expect.any(String),
    expect.any(String),
  ]);
  expect(replies).toHaveLength(1);
  expect(await run.result()).toMatchObject({ output: 'The whole answer.', checkpoint: { seq: 1 } });
  expect(await attached.exited).toMatchObject({ code: 0, stdout: 'The whole answer.\n' });
});

test('an outage of any number of tries adds nothing to history', async () => {
  const world = await createWorld({
    script: ({ attempt }) =>
      attempt <= 9 ? { error: { status: [529, 500, 429, 503][attempt % 4], retryAfter: 0.01 } } : 'Done.',
  });
  await world.worker();
  const run = await world.start();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn', usage: { cycles: 1 } });

  const [{ events }] = await historiesOf(await world.temporal(), run.id);
  expect(world.model.requests).toHaveLength(10);
  expect(events.length).toBeLessThan(50);
});

test('a wait of hours shows in status with no worker, and can be cancelled', async () => {
  const world = await createWorld({ script: [{ error: { status: 429, retryAfter: 3 * 3600 } }] });
  const worker = await world.worker();
  const run = await world.start();
  await until('the wait', async () => (await run.status()).state === 'retrying');
  await worker.kill();

  const { retry } = await run.status();
  expect(Date.parse(retry!.nextAt) - world.model.requests[0].at).toBeGreaterThanOrEqual(3 * 3600_000);
  expect((await world.cli(['status', run.id]).exited).stdout).toMatch(/retrying.*429/s);
  await run.cancel();
  expect(await run.status()).toMatchObject({ state: 'cancelled', retry: undefined });
});

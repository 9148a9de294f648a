import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { defineTool } from '../../src/tools/define-tool.js';
import { lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, ROOT } from '../support/world.js';

const PROGRAM = join(ROOT, 'test/support/defining-worker.js');

test('a function is validated and gated, gets its call id, and is aborted by a cancel', async () => {
  const calls = [{}, { next: 'throw' }, { next: 'dance' }].map((args) => ({ tool: 'pay', args }));
  const world = await createWorld({
    rules: [{ tool: 'pay', action: 'allow' }],
    script: [{ calls }, { calls: [{ tool: 'pay_idempotently', args: { next: 'wait' } }] }],
  });
  await world.worker({}, PROGRAM);
  const run = await world.start();
  const [{ id }] = await world.pending(run.id);
  expect(lastResults(world.model)).toEqual([
    { text: '{"paid":"10"}', isError: false },
    { text: 'The card was declined.', isError: true },
    { text: expect.stringContaining('next'), isError: true },
  ]);
  expect(new Set(world.ledger()).size).toBe(2);

  await run.approve(id);
  await until('the function', () => world.ledger().length === 3);
  await run.cancel();
  expect(world.ledger()[3]).toBe('aborted');
});

test.each([
  ['pay', 1, /outcome unknown/],
  ['pay_idempotently', 3, /crash_loop/],
])(
  '%s, which kills its worker every time, is started %i times and ends in a named error',
  async (tool, starts, told) => {
    const world = await createWorld({ script: [{ calls: [{ tool, args: { next: 'die' } }] }, 'Done.'] });
    let worker = await world.worker({}, PROGRAM);
    const run = await world.start();
    for (let death = 0; death < starts; death++) {
      await worker.exited;
      await run.resume();
      worker = await world.worker({}, PROGRAM);
    }

    expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
    expect(world.ledger()).toEqual(Array(starts).fill(world.ledger()[0]));
    expect(lastResults(world.model)).toEqual([{ text: expect.stringMatching(told), isError: true }]);
  },
);

test.each([
  [{ name: 'pay now' }, /name: must be/],
  [{ name: undefined }, /name: /],
  [{ run: undefined, execute: () => '' }, /run: expected a function.*"execute"/],
  [{ input: z.string() }, /z\.object/],
  [{ input: z.object({ when: z.date() }) }, /JSON can express/],
  [{ input: z.object({ 'a b': z.string() }) }, /no parameter called "a b"/],
  [{ timeout: 'soon' }, /timeout/],
])('a definition that could not work is refused when it is made: %#', (fault, message) => {
  expect(() =>
    defineTool({ name: 'pay', description: '', input: z.object({}), run: () => '', ...fault }),
  ).toThrow(message);
});

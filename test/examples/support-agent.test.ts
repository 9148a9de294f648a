import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWorld, ROOT } from '../support/world.js';

test('the support agent refunds a small amount at once, and a large one only when approved', async () => {
  const refund = (order: number, dollars: number) => ({ tool: 'refund', args: { order, dollars } });
  const world = await createWorld({
    script: [
      { calls: [{ tool: 'look_up_order', args: { order: 1002 } }] },
      { calls: [refund(1001, 18), refund(1002, 420)] },
      '{"reply": "Both are refunded.", "refunded": true}',
    ],
  });
  const env = { SUPPORT_QUEUE: world.taskQueue, SUPPORT_LEDGER: join(world.root, 'ledger') };
  const agent = world.launch(process.execPath, [join(ROOT, 'examples/support-agent/agent.js')], { env });
  const [, command] = await agent.printed(/holdfast (approve \S+ \S+)\n/);
  expect(world.ledger()).toEqual([expect.stringContaining('order 1001 $18')]);

  expect(await world.cli(command.split(' ')).exited).toMatchObject({ code: 0 });
  expect(await agent.exited).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('{"reply":"Both are refunded.","refunded":true}'),
  });
  expect(world.ledger()).toEqual([expect.anything(), expect.stringContaining('order 1002 $420')]);
  const [first, second] = world.model.requests;
  expect(first.body.tools?.map(({ name }) => name)).toEqual(['look_up_order', 'refund']);
  expect(second.results).toEqual([{ text: '{"item":"Stand mixer","dollars":420}', isError: false }]);
});

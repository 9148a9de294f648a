import { appendFile, readFile } from 'node:fs/promises';
import { defineTool } from 'holdfast';
import * as z from 'zod';

const LEDGER = process.env.SUPPORT_LEDGER ?? 'refunds.txt';

const ORDERS = new Map([
  [1001, { item: 'Oven gloves', dollars: 18 }],
  [1002, { item: 'Stand mixer', dollars: 420 }],
]);

function orderOf(number) {
  const order = ORDERS.get(number);
  if (!order) throw new Error(`There is no order ${number}.`);
  return order;
}

export const lookUpOrder = defineTool({
  name: 'look_up_order',
  description: 'Get the item and the price of an order.',
  input: z.strictObject({ order: z.int() }),
  idempotent: true,
  run: ({ order }) => orderOf(order),
});

export const refund = defineTool({
  name: 'refund',
  description: 'Pay back all or part of an order.',
  input: z.strictObject({ order: z.int(), dollars: z.number().positive() }),
  ordered: true,
  // Safe to start again after a crash, because the call id keeps it from paying twice. With a real payment
  // service, pass the id as the idempotency key.
  idempotent: true,
  async run({ order, dollars }, { callId }) {
    if (dollars > orderOf(order).dollars) throw new Error('That is more than the order cost.');
    const paid = await readFile(LEDGER, { encoding: 'utf8', flag: 'a+' });
    if (!paid.includes(`${callId} `)) await appendFile(LEDGER, `${callId} order ${order} $${dollars}\n`);
    return `Refunded $${dollars}.`;
  },
});

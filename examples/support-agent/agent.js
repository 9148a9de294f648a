// A support agent with two tools of its own. Small refunds go through, and larger ones wait for a person.
//
//   node examples/support-agent/agent.js "Order 1002 arrived broken. Please refund it."
import { createClient, createWorker } from 'holdfast';
import * as z from 'zod';
import { lookUpOrder, refund } from './tools.js';

const taskQueue = process.env.SUPPORT_QUEUE ?? 'support';
const workspace = import.meta.dirname;

const worker = await createWorker({
  taskQueue,
  tools: [lookUpOrder, refund],
  settingsFile: `${workspace}/settings.json`,
});
const client = await createClient();

await worker.runUntil(async () => {
  const run = await client.start({
    taskQueue,
    workspace,
    systemPrompt: 'You answer the customers of a kitchenware shop. Look an order up before you refund it.',
    prompt: process.argv[2] ?? 'Order 1002 arrived broken. Please refund it.',
    outputSchema: z.object({ reply: z.string(), refunded: z.boolean() }),
  });

  for await (const event of run.events()) {
    if (event.type === 'request')
      console.log(`A refund needs a person: holdfast approve ${run.id} ${event.request.id}`);
  }
  const { value, detail } = await run.result();
  console.log(JSON.stringify(value ?? { error: detail }));
});
await client.close();

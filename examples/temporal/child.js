// Runs two agents as children of another workflow. Start `holdfast worker`, and set TEMPORAL_ADDRESS as
// `holdfast server status` shows it.
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { Client } from '@temporalio/client';
import { NativeConnection, Worker } from '@temporalio/worker';

const connection = await NativeConnection.connect({ address: process.env.TEMPORAL_ADDRESS });
const workflowId = `review-${randomUUID().slice(0, 8)}`;
const workflowsPath = fileURLToPath(new URL('review-workflow.js', import.meta.url));
const worker = await Worker.create({ connection, taskQueue: 'reviews', workflowsPath });

const input = { topics: ['tests', 'docs'], taskQueue: process.env.TASK_QUEUE ?? 'holdfast' };
const reviewing = new Client({ connection }).workflow.execute('review', {
  workflowId,
  taskQueue: 'reviews',
  args: [input],
});
console.log(await worker.runUntil(reviewing));
await connection.close();

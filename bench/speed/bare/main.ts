// The bare loop's worker. Given a prompt, it starts that run, serves it and exits, as `holdfast run` does.
import { readFileSync } from 'node:fs';
import type Anthropic from '@anthropic-ai/sdk';
import { Client } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { createActivities } from './activities.js';

const [address, codePath = '', requestFile = '', taskQueue = '', prompt] = process.argv.slice(2);

Runtime.install({ logger: new DefaultLogger('ERROR') });
const connection = await NativeConnection.connect({ address });
const activities = createActivities(
  JSON.parse(readFileSync(requestFile, 'utf8')) as Anthropic.MessageStreamParams,
);
const worker = await Worker.create({ connection, taskQueue, workflowBundle: { codePath }, activities });

if (prompt) {
  const { workflow } = new Client({ connection });
  await worker.runUntil(workflow.execute('bareLoop', { workflowId: taskQueue, taskQueue, args: [prompt] }));
} else {
  console.log('ready');
  await worker.run();
}
await connection.close();

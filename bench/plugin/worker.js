// A worker with Temporal's own agent plugin. The bench runs a copy of it from .installed, beside its packages.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createAnthropic } from '@ai-sdk/anthropic';
import { AiSdkPlugin } from '@temporalio/ai-sdk';
import { DefaultLogger, NativeConnection, Runtime, Worker } from '@temporalio/worker';

const [address, taskQueue] = process.argv.slice(2);

async function runCommand(cmd) {
  const { stdout } = await promisify(execFile)('bash', ['-c', cmd]);
  return stdout || '(no output)';
}

Runtime.install({ logger: new DefaultLogger('WARN') });
const modelProvider = createAnthropic({ baseURL: `${process.env.ANTHROPIC_BASE_URL}/v1` });
const worker = await Worker.create({
  connection: await NativeConnection.connect({ address }),
  taskQueue,
  plugins: [new AiSdkPlugin({ modelProvider })],
  workflowsPath: join(import.meta.dirname, 'workflow.js'),
  activities: { runCommand },
});
console.log('ready');
await worker.run();

import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { choosePorts, LOOPBACK, portWishes } from '../../src/server/ports.js';
import { type Contender, plainWorkflow, requestFile } from './contenders.js';
import { ROOT, type Stage } from './stage.js';

const SOURCE = join(ROOT, 'bench/plugin');
/** Hidden, because the build digests every other file under bench. */
const INSTALLED = join(SOURCE, '.installed');

export async function installPlugin(stage: Stage): Promise<void> {
  mkdirSync(INSTALLED, { recursive: true });
  for (const name of ['package.json', 'package-lock.json', 'worker.js', 'workflow.js']) {
    copyFileSync(join(SOURCE, name), join(INSTALLED, name));
  }
  const lock = readFileSync(join(SOURCE, 'package-lock.json'));
  const stamp = join(INSTALLED, 'node_modules/.installed-lock');
  if (existsSync(stamp) && readFileSync(stamp).equals(lock)) return;
  console.error('Installing @temporalio/ai-sdk, and the Node that it needs, in bench/plugin');
  await stage.launch('npm', ['ci', '--prefix', INSTALLED], { cwd: INSTALLED, env: process.env }).succeeded();
  writeFileSync(stamp, lock);
}

export async function plugin(stage: Stage, address: string): Promise<Contender> {
  const taskQueue = stage.newQueue();
  const request: unknown = JSON.parse(readFileSync(await requestFile(stage), 'utf8'));
  const node = join(INSTALLED, 'node_modules/.bin/node');
  await stage.launch(node, [join(INSTALLED, 'worker.js'), address, taskQueue]).printed(/ready/);
  return plainWorkflow(stage, { address, taskQueue, type: 'pluginLoop', args: [request] });
}

/** A dev server with a database file and none of our tuning. Gives its address. */
export async function stockServer(stage: Stage): Promise<string> {
  const { grpc } = await choosePorts(portWishes(stage.env, undefined));
  const args = [
    'server',
    'start-dev',
    '--headless',
    `--ip=${LOOPBACK}`,
    `--port=${grpc}`,
    '--db-filename=stock.db',
  ];
  const env = { ...stage.env, TEMPORAL_VERSION_CHECK_DISABLED: '1' };
  await stage.launch(stage.binary, args, { cwd: stage.root, env }).printed(/Metrics: +http/);
  return `${LOOPBACK}:${grpc}`;
}

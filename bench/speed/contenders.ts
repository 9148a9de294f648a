import assert from 'node:assert/strict';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import type { RunHandle } from '../../src/client/run-handle.js';
import type { Child } from './child.js';
import type { Job, Plan } from './job.js';
import { CLI, MODEL, type Stage } from './stage.js';

/** A worker in a process of its own, and the way to hand it a run. */
export interface Contender {
  /** Resolves once the run has ended, and throws unless it did all its work. */
  run(plan: Plan): Promise<Job>;
}

export interface Holdfast extends Contender {
  worker: Child;
  start(job: Job): Promise<RunHandle>;
}

export async function holdfast(
  stage: Stage,
  {
    taskQueue = stage.newQueue(),
    env = stage.env,
    client = stage.client,
  }: Partial<Pick<Stage, 'env' | 'client'> & { taskQueue: string }> = {},
): Promise<Holdfast> {
  const probe = ['--expose-gc', '--import', new URL('memory-probe.js', import.meta.url).href];
  const worker = await stage
    .launch(process.execPath, [...probe, CLI, 'worker', '--task-queue', taskQueue], {
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    })
    .printed(/ready/);
  const start = ({ id, prompt }: Job): Promise<RunHandle> =>
    client.start({ id, prompt, taskQueue, model: MODEL });
  async function run(plan: Plan): Promise<Job> {
    const job = stage.job(plan);
    await finish(job, await start(job));
    return job;
  }
  return { worker, start, run };
}

export async function finish(job: Job, handle: RunHandle): Promise<void> {
  const { stopReason, detail } = await handle.result();
  assert.equal(stopReason, 'end_turn', `${job.id} stopped with ${stopReason}: ${detail}`);
  job.verify();
}

export function holdfastRun(stage: Stage, { id, prompt }: Job): Child {
  return stage.cli('run', '--id', id, '--model', MODEL, prompt);
}

/** A file with Holdfast's own request, less its messages. */
export async function requestFile(stage: Stage): Promise<string> {
  if (!stage.firstRequest) await holdfastRun(stage, stage.job({ cycles: 0 })).succeeded();
  return stage.write('request.json', JSON.stringify({ ...stage.firstRequest, messages: [] }));
}

/** Builds the bare loop's bundle, and gives the way to start its program: with a prompt, for that one run. */
export async function bareProgram(stage: Stage): Promise<(taskQueue: string, prompt?: string) => Child> {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const { code } = await bundleWorkflowCode({
    workflowsPath: join(import.meta.dirname, 'bare/workflow.js'),
    logger: new DefaultLogger('ERROR'),
  });
  const args = [
    join(import.meta.dirname, 'bare/main.js'),
    stage.address,
    stage.write('bare-bundle.js', code),
    await requestFile(stage),
  ];
  return (taskQueue, prompt = '') => stage.launch(process.execPath, [...args, taskQueue, prompt]);
}

export async function bareLoop(stage: Stage): Promise<Contender> {
  const taskQueue = stage.newQueue();
  await (await bareProgram(stage))(taskQueue).printed(/ready/);
  return plainWorkflow(stage, { address: stage.address, taskQueue, type: 'bareLoop' });
}

interface PlainWorkflow {
  address: string;
  taskQueue: string;
  type: string;
  /** What the workflow takes after the prompt. */
  args?: unknown[];
}

export async function plainWorkflow(
  stage: Stage,
  { address, taskQueue, type, args = [] }: PlainWorkflow,
): Promise<Contender> {
  const client = await temporalClient(address);
  return {
    async run(plan) {
      const job = stage.job(plan);
      await client.workflow.execute(type, { workflowId: job.id, taskQueue, args: [job.prompt, ...args] });
      job.verify();
      return job;
    },
  };
}

export async function temporalClient(address: string): Promise<Client> {
  return new Client({ connection: await Connection.connect({ address }) });
}

import assert from 'node:assert/strict';
import type { SpawnOptions } from 'node:child_process';
import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import { holdfastHome } from '../../src/base/home.js';
import { createClient, type HoldfastClient } from '../../src/client/client.js';
import { Runs } from '../../src/runs/runs.js';
import { ensureTemporal } from '../../src/server/binary.js';
import { startServer, stopServer } from '../../src/server/embedded.js';
import { type ScriptedModel, type ScriptedRequest, startScriptedModel } from '../../src/testing/index.js';
import { Child } from './child.js';
import { Job, JOB_ID, type Plan } from './job.js';

export const ROOT = join(import.meta.dirname, '../../..');
export const MODEL = 'claude-haiku-4-5';
const CONTEXT_TOKENS = 200_000;
const PROJECT_FILES = 20;

const Manifest = z.object({ bin: z.object({ holdfast: z.string() }) });
export const CLI = join(
  ROOT,
  Manifest.parse(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))).bin.holdfast,
);

const RULES = [
  { tool: 'Bash', matches: { cmd: ['echo *', 'cat *', 'true *', 'sh hold.sh'] }, action: 'allow' },
  { tool: 'Bash', matches: { cmd: 'make *' }, action: 'ask' },
  // So that a command which the bench did not foresee fails it, and does not wait for ever.
  { tool: 'Bash', action: 'reject' },
];

/** What all sections share: a temporary home and workspace, one embedded server and one scripted model. */
export class Stage {
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-bench-')));
  readonly workspace = join(this.root, 'project');
  readonly env: NodeJS.ProcessEnv = {
    PATH: process.env.PATH,
    HOME: join(this.root, 'home'),
    HOLDFAST_HOME: join(this.root, 'state'),
    HOLDFAST_TEMPORAL_PORT: '0',
    HOLDFAST_TEMPORAL_DOWNLOAD_URL: 'off',
  };
  // These four are set by `open`.
  binary!: string;
  address!: string;
  client!: HoldfastClient;
  runs!: Runs;
  /** The first request of all, which is Holdfast's. The other contenders copy its system prompt and tools. */
  firstRequest: ScriptedRequest['body'] | undefined;

  readonly #jobs = new Map<string, Job>();
  readonly #children: Child[] = [];
  #model: ScriptedModel | undefined;
  #queues = 0;

  async open(): Promise<void> {
    // A small project. The jobs' own files are ignored, or each run would also record every other run's.
    for (let file = 0; file < PROJECT_FILES; file++)
      this.write(`project/src/${file}.js`, `// ${file}\n`.repeat(500));
    this.write('project/.gitignore', 'job-*\n');
    this.write('home/.config/holdfast/settings.json', JSON.stringify({ permissions: RULES }));
    this.binary = await ensureTemporal({ env: process.env, onProgress: console.error });
    this.#model = await startScriptedModel(
      (request) => {
        this.firstRequest ??= request.body;
        const id = JOB_ID.exec(JSON.stringify(request.body.messages[0]))?.[0] ?? '';
        return (this.#jobs.get(id) ?? assert.fail('The request names no job.')).reply(request);
      },
      { contextTokens: CONTEXT_TOKENS, keepBodies: false },
    );
    Object.assign(this.env, this.#model.env, { HOLDFAST_TEMPORAL_BIN: this.binary });
    this.address = (await startServer({ env: this.env })).address;
    this.client = await createClient({ env: this.env });
    this.runs = await Runs.open(this.env);
  }

  job(plan: Plan): Job {
    const job = new Job(`job-${this.#jobs.size}`, plan, this.workspace);
    this.#jobs.set(job.id, job);
    return job;
  }

  newQueue(): string {
    return `queue-${this.#queues++}`;
  }

  write(name: string, content: string): string {
    const path = join(this.root, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    return path;
  }

  storeBytes(): number {
    const folder = join(holdfastHome(this.env), 'store');
    return readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .map((name) => lstatSync(join(folder, name), { throwIfNoEntry: false }))
      .reduce((bytes, stats) => bytes + (stats?.isFile() ? stats.size : 0), 0);
  }

  launch(program: string, args: string[], options: SpawnOptions = {}): Child {
    const child = new Child(program, args, { cwd: this.workspace, env: this.env, ...options });
    this.#children.push(child);
    return child;
  }

  cli(...args: string[]): Child {
    return this.launch(process.execPath, [CLI, ...args]);
  }

  /** What the model and this section's processes last said, which usually explains a failure. */
  lastWords(): string {
    const refusal = this.#model?.requests.findLast((request) => request.refusal)?.refusal;
    const outputs = this.#children.slice(-5).map(({ output }) => output.slice(-1500).trim());
    return [refusal && `The model refused: ${refusal}`, ...outputs].filter(Boolean).join('\n---\n');
  }

  /** So that no section pays for the workers of the one before. */
  async endChildren(): Promise<void> {
    await Promise.all(this.#children.splice(0).map((child) => child.kill()));
  }

  async close(): Promise<void> {
    await this.endChildren();
    await this.client?.close();
    await stopServer(this.env);
    await this.#model?.close();
    rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }
}

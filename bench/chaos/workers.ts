import { fork, type ChildProcess } from 'node:child_process';
import { startScriptedModel, type ScriptedModel } from '../../src/testing/server.js';
import type { Outage } from './evidence.js';
import type { Model } from './model.js';
import type { Stage } from './stage.js';
import { until } from './wait.js';

/** Starting a worker takes longer than killing one, so the next ones start while this one serves. */
const SPARES = 2;
const MAX_FAILED_STARTS = 10;

export interface Worker {
  child: ChildProcess;
  pid: number;
  server: ScriptedModel;
  state: 'starting' | 'ready' | 'serving' | 'gone';
  /** Whether the harness has set out to end it. */
  doomed: boolean;
  exited: Promise<unknown>;
}

export class Workers {
  readonly outages: Outage[] = [];
  readonly crashes: string[] = [];
  readonly #stage: Stage;
  readonly #model: Model;
  readonly #living = new Set<Worker>();
  #spares: Worker[] = [];
  #failedStarts: string[] = [];

  constructor(stage: Stage, model: Model) {
    this.#stage = stage;
    this.#model = model;
  }

  get noneServes(): boolean {
    return ![...this.#living].some(({ state }) => state === 'serving');
  }

  /** Has the first spare that is ready begin to serve. */
  async promote(signal: AbortSignal): Promise<Worker> {
    for (;;) {
      await this.#topUp();
      const worker = await until(() => this.#spares.find(({ state }) => state !== 'starting'), signal);
      this.#spares = this.#spares.filter((spare) => spare !== worker);
      if (worker.state === 'ready') {
        worker.state = 'serving';
        worker.child.send('serve');
        this.#failedStarts = [];
        await this.#topUp();
        return worker;
      }
      // The server may be killed under a worker that is connecting, but not every time.
      if (this.#failedStarts.length >= MAX_FAILED_STARTS)
        throw new Error(`Workers do not start:\n${this.#failedStarts.at(-1)}`);
    }
  }

  async end(worker: Worker, signal: 'SIGKILL' | 'SIGTERM'): Promise<void> {
    worker.doomed = true;
    this.noteDeath(worker, Date.now());
    worker.child.kill(signal);
    await worker.exited;
  }

  noteDeath({ pid }: Worker, from: number): void {
    this.outages.push({ type: 'death', worker: pid, from, until: Infinity });
  }

  /** The spares too. */
  async endAll(): Promise<void> {
    this.#spares = [];
    await Promise.all([...this.#living].map((worker) => this.end(worker, 'SIGKILL')));
  }

  async #topUp(): Promise<void> {
    while (this.#spares.length < SPARES) this.#spares.push(await this.#start());
  }

  async #start(): Promise<Worker> {
    const server = await startScriptedModel((request) => this.#model.reply(request, worker.pid), {
      keepBodies: false,
    });
    this.#model.watch(server.requests);
    const child = fork(new URL('worker.js', import.meta.url), {
      cwd: this.#stage.workspace,
      env: { ...this.#stage.workerEnv, ...server.env },
      execArgv: ['--import', new URL('preload.js', import.meta.url).href],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
      // Out of the way of Ctrl-C, which is for the harness to act on.
      detached: true,
    });
    let printed = '';
    child.stderr?.on('data', (text) => (printed += String(text)));
    child.once('message', () => worker.state === 'starting' && (worker.state = 'ready'));
    // An order may be on its way when the worker dies.
    child.on('error', () => {});
    const exited = new Promise((resolve) => child.once('exit', resolve)).then(() => {
      if (!worker.doomed) (worker.state === 'serving' ? this.crashes : this.#failedStarts).push(printed);
      worker.state = 'gone';
      this.#living.delete(worker);
      return server.close();
    });
    const worker: Worker = { child, pid: child.pid ?? 0, server, state: 'starting', doomed: false, exited };
    this.#living.add(worker);
    return worker;
  }
}

import assert from 'node:assert/strict';
import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { until } from './measure.js';

/** A process of the bench, with its output kept for when it fails. */
export class Child {
  output = '';
  readonly #process: ChildProcess;
  readonly #name: string;
  readonly #exited: Promise<void>;
  #over = false;

  constructor(program: string, args: string[], options: SpawnOptions) {
    this.#name = [program, ...args].join(' ');
    this.#process = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
    for (const stream of [this.#process.stdout, this.#process.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => (this.output += text));
    }
    this.#process.on('error', ({ message }) => (this.output += message));
    this.#exited = new Promise((resolve) => {
      this.#process.on('close', () => {
        this.#over = true;
        resolve();
      });
    });
  }

  async printed(wanted: RegExp): Promise<this> {
    await until(`${wanted} from ${this.#name}`, () => this.#over || wanted.test(this.output));
    assert(!this.#over, `${this.#name} ended early:\n${this.output}`);
    return this;
  }

  async succeeded(): Promise<this> {
    await this.#exited;
    assert.equal(this.#process.exitCode, 0, `${this.#name} failed:\n${this.output.slice(-4000)}`);
    return this;
  }

  kill(): Promise<void> {
    this.#process.kill('SIGKILL');
    return this.#exited;
  }

  /** Of a process that was started with memory-probe.js. */
  async memory(): Promise<Memory> {
    this.#process.send('memory');
    const [{ heapUsed, rss }] = (await once(this.#process, 'message')) as [NodeJS.MemoryUsage];
    return { heapMb: heapUsed / 1e6, rssMb: rss / 1e6 };
  }
}

export interface Memory {
  /** Of the main thread and the workflows' thread, after a full collection. */
  heapMb: number;
  /** Includes Temporal's native core, and what the collector has yet to give back. */
  rssMb: number;
}

// A warden is a process that runs the sandbox library for one run. The library has one network list for a whole
// process, so two runs cannot share one. And a command's proxy must outlive the worker, as the command does.
import { fork, type ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Environment } from '../base/home.js';
import { builtFile } from '../base/package.js';
import { signalGroup } from '../base/processes.js';
import { lockHolder, wrapperLives } from '../calls/start-files.js';
import type { Boundary } from './boundary.js';
import type { NetworkRules } from './network.js';
import type { Injection } from './secrets.js';

/** A run that waits for a person should hold no process. */
const IDLE_MS = 5 * 60_000;

/** It gets these through a pipe, so no secret is in a file or a command line. */
export interface Terms extends NetworkRules {
  workspace: string;
  /** Where this machine keeps its sandboxes. */
  sandboxes: string;
  injections: Injection[];
}

export type Order =
  | { type: 'open'; terms: Terms }
  | { type: 'wrap'; folder: string; command: string; boundary: Boundary }
  | { type: 'release'; folder: string };

export type Reply = { id: number; text: string } | { id: number; failure: string };

export class Warden {
  readonly opened: Promise<unknown>;
  readonly #child: ChildProcess;
  readonly #exited: Promise<void>;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  readonly #commands = new Set<string>();
  readonly #idle = setTimeout(() => void this.#closeIfIdle(), IDLE_MS).unref();
  #count = 0;

  constructor(terms: Terms, env: Environment) {
    // Short, since it holds sockets.
    const temp = mkdtempSync(join(tmpdir(), 'holdfast-warden-'));
    const options = { cwd: '/', env: { ...env, TMPDIR: temp }, detached: true, stdio: 'ignore' } as const;
    const child = (this.#child = fork(builtFile('src/sandbox/warden-main.js'), { ...options, execArgv: [] }));
    child.on('message', (reply: Reply) => this.#waiting.get(reply.id)?.(reply));
    this.#exited = new Promise((resolve) => child.on('exit', resolve).on('error', resolve)).then(() => {
      for (const [id, settle] of this.#waiting) settle({ id, failure: 'its process has died' });
      // If it was killed, its bridge to the proxy is still there.
      if (child.pid) signalGroup(child.pid, 'SIGKILL');
      rmSync(temp, { recursive: true, force: true });
    });
    child.unref();
    child.channel?.unref();
    this.opened = this.#ask({ type: 'open', terms });
  }

  get alive(): boolean {
    return this.#child.connected;
  }

  /** A line for bash that runs `command` in the sandbox. `folder` holds the command's files. */
  wrap(folder: string, command: string, boundary: Boundary): Promise<string> {
    this.#commands.add(folder);
    return this.#ask({ type: 'wrap', folder, command, boundary });
  }

  /** The command has ended. If the warden has too, the next one clears up. */
  async release(folder: string): Promise<void> {
    if (this.#commands.delete(folder)) await this.#ask({ type: 'release', folder }).catch(() => {});
  }

  /** Another worker may have seen a command to its end, and then nobody releases it. */
  async #closeIfIdle(): Promise<void> {
    for (const folder of this.#commands)
      if (lockHolder(folder) && !wrapperLives(folder)) await this.release(folder);
    if (this.#commands.size > 0) this.#idle.refresh();
    else await this.close();
  }

  /** Resolves once it has gone, or at once if it stays for commands that still run. */
  async close(): Promise<void> {
    clearTimeout(this.#idle);
    if (this.alive) this.#child.disconnect();
    if (this.#commands.size > 0) return;
    this.#child.ref();
    await this.#exited;
  }

  #ask(order: Order): Promise<string> {
    const id = this.#count++;
    this.#idle.refresh();
    // Held only while an answer is due, so that it keeps no program from ending.
    this.#child.ref();
    return new Promise<string>((resolve, reject) => {
      this.#waiting.set(id, (reply) =>
        'text' in reply ? resolve(reply.text) : reject(new Error(reply.failure)),
      );
      this.#child.send({ id, order }, (error) => error && reject(error));
    }).finally(() => {
      this.#waiting.delete(id);
      if (this.#waiting.size === 0 && this.alive) this.#child.unref();
    });
  }
}

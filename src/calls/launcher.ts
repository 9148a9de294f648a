// Node starts a process by forking, which takes longer the more memory the parent has, and makes it fault on every
// page that it writes afterwards. A worker is large, so a small process of its own does the forking. Nothing rests
// on that one living: a wrapper is detached, and takes its own lock.
import { fork, type ChildProcess } from 'node:child_process';
import type { Environment } from '../base/home.js';
import { builtFile } from '../base/package.js';

export interface Launch {
  id: number;
  /** For /bin/sh. */
  args: string[];
  cwd: string;
  env: Environment;
}

export interface Launched {
  id: number;
  /** Why it could not be started. */
  failure?: string;
}

/** `unknown`: the launcher died, so the process may be running, or may never have started. */
export type Exit = { type: 'exited' } | { type: 'unstarted'; failure: string } | { type: 'unknown' };

class Launcher {
  readonly #child: ChildProcess;
  readonly #waiting = new Map<number, (exit: Exit) => void>();
  #count = 0;

  constructor() {
    // In a group of its own, so that a Ctrl-C meant for the worker does not reach it first.
    this.#child = fork(builtFile('src/calls/launcher-main.js'), {
      cwd: '/',
      env: {},
      execArgv: [],
      detached: true,
      stdio: 'ignore',
    });
    this.#child.on('message', ({ id, failure }: Launched) => {
      this.#settle(id, failure === undefined ? { type: 'exited' } : { type: 'unstarted', failure });
    });
    for (const event of ['error', 'disconnect']) this.#child.on(event, () => this.#giveUp());
    this.#child.unref();
    this.#child.channel?.unref();
  }

  get alive(): boolean {
    return this.#child.connected;
  }

  launch(launch: Omit<Launch, 'id'>): Promise<Exit> {
    const id = this.#count++;
    return new Promise((resolve) => {
      this.#waiting.set(id, resolve);
      if (this.alive) this.#child.send({ ...launch, id });
      else this.#giveUp();
    });
  }

  #settle(id: number, exit: Exit): void {
    this.#waiting.get(id)?.(exit);
    this.#waiting.delete(id);
  }

  #giveUp(): void {
    for (const id of this.#waiting.keys()) this.#settle(id, { type: 'unknown' });
  }
}

let launcher: Launcher | undefined;

/** Starts /bin/sh detached, in a group of its own, and resolves when it has exited. */
export function launchDetached(launch: Omit<Launch, 'id'>): Promise<Exit> {
  if (!launcher?.alive) launcher = new Launcher();
  return launcher.launch(launch);
}

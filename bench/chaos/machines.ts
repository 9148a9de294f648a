// In a fleet's trial, one machine serves at a time. When it is lost, its home and its workspaces go with it.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Environment } from '../../src/base/home.js';

export class Machines {
  readonly #root: string;
  /** What each lost workspace held, by its path. */
  readonly #lost = new Map<string, Record<string, string>>();
  #number = 0;

  constructor(root: string) {
    this.#root = root;
  }

  /** For the workers of the machine that serves now. */
  get env(): Environment {
    return { HOLDFAST_HOME: join(this.#folder, 'state'), CHAOS_WORKSPACES: join(this.#folder, 'work') };
  }

  lose(): void {
    const work = join(this.#folder, 'work');
    for (const name of existsSync(work) ? readdirSync(work) : [])
      this.#lost.set(join(work, name), filesIn(join(work, name)));
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 10 });
    this.#number++;
  }

  filesIn(workspace: string): Record<string, string> {
    return this.#lost.get(workspace) ?? filesIn(workspace);
  }

  get #folder(): string {
    return join(this.#root, `machine-${this.#number}`);
  }
}

function filesIn(folder: string): Record<string, string> {
  const files = existsSync(folder)
    ? readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile())
    : [];
  return Object.fromEntries(files.map(({ name }) => [name, readFileSync(join(folder, name), 'utf8')]));
}

// A machine is one HOLDFAST_HOME: the workers that share it can follow each other's processes.
import { linkSync, mkdirSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { readIfPresent, syncFolder, temporaryPathIn, unless, writeSynced } from '../base/files.js';
import { slug } from '../base/hash.js';
import { holdfastHome, type Environment } from '../base/home.js';
import { shortId } from '../base/ids.js';

/** Undefined where no worker of a fleet has ever run. */
export function thisMachine(env: Environment): string | undefined {
  return readIfPresent(join(holdfastHome(env), 'machine'))
    ?.toString()
    .trim();
}

/** The name outlasts the host's own, which a container changes at each start. */
export async function nameThisMachine(env: Environment): Promise<string> {
  const known = thisMachine(env);
  if (known) return known;
  const home = holdfastHome(env);
  mkdirSync(home, { recursive: true, mode: 0o700 });
  const draft = temporaryPathIn(home);
  await writeSynced(draft, `${slug(hostname()).slice(0, 30)}-${shortId(8)}\n`);
  unless(['EEXIST'], () => linkSync(draft, join(home, 'machine')));
  rmSync(draft);
  await syncFolder(home);
  return nameThisMachine(env);
}

export function machineQueue(taskQueue: string, machine: string): string {
  return `${taskQueue}@${machine}`;
}

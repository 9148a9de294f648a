import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export type Environment = Readonly<Record<string, string | undefined>>;

export function userHome(env: Environment): string {
  return env.HOME || homedir();
}

export function configHome(env: Environment): string {
  return env.XDG_CONFIG_HOME || join(userHome(env), '.config');
}

/** Where Holdfast keeps its state: the store, tool processes and the embedded server. */
export function holdfastHome(env: Environment): string {
  if (env.HOLDFAST_HOME) return resolve(env.HOLDFAST_HOME);
  return join(env.XDG_STATE_HOME || join(userHome(env), '.local', 'state'), 'holdfast');
}

import { userInfo } from 'node:os';
import type { Environment } from '../base/home.js';
import { createClient, type HoldfastClient } from '../client/client.js';
import { tell } from './output.js';

/** The command's client. The process's exit closes it. */
export function connect(env: Environment, say: (text: string) => void = tell): Promise<HoldfastClient> {
  return createClient({ env, onProgress: (message) => say(`${message}…`) });
}

/** Who answers requests from here, for the record. */
export function userName(env: Environment): string | undefined {
  try {
    return env.USER || userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return undefined;
  }
}

import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';

/** Keeps an agent from granting itself anything through our own CLI. It is a guard against accidents, and no boundary. */
export function refuseInsideCall(env: Environment, what: string): void {
  if (env.HOLDFAST_CALL_ID)
    throw new HoldfastError(
      'inside_call',
      `${what} from inside a tool call. A person has to do it, from their own shell.`,
    );
}

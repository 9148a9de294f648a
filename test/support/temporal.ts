import { inject } from 'vitest';
import type { ServerInfo } from '../../src/server/embedded.js';

declare module 'vitest' {
  interface ProvidedContext {
    temporalServer: ServerInfo;
    temporalBin: string;
  }
}

/** The real server that all tests share. Use ids and task queues of your own on it, and never stop it. */
export function sharedServer(): ServerInfo {
  return inject('temporalServer');
}

/** The real Temporal CLI. Pass it as HOLDFAST_TEMPORAL_BIN to a test that starts a server of its own. */
export function temporalBin(): string {
  return inject('temporalBin');
}

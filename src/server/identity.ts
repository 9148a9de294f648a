import { hostname } from 'node:os';
import { identify, thisProcess } from '../base/processes.js';

/** How a worker names itself to Temporal: enough for a client on its machine to tell whether it lives. */
export function workerIdentity(): string {
  const { pid, started } = thisProcess();
  return `${pid}@${hostname()} since ${started}`;
}

/** Undefined for a worker on another machine. */
export function isWorkerAlive(identity: string): boolean | undefined {
  const [, pid, host, started] = /^(\d+)@(\S+) since (.+)$/.exec(identity) ?? [];
  return host === hostname() ? identify(Number(pid))?.started === started : undefined;
}

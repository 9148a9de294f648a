import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import { identify, thisProcess } from '../base/processes.js';

/** How a worker names itself to Temporal: enough for a client on its machine to tell whether it lives. */
export function workerIdentity(): string {
  const { pid, started } = thisProcess();
  return `${pid}@${place()} since ${started}`;
}

/** Undefined for a worker on another machine. */
export function isWorkerAlive(identity: string): boolean | undefined {
  const [, pid, host, started] = /^(\d+)@(\S+) since (.+)$/.exec(identity) ?? [];
  return host === place() ? identify(Number(pid))?.started === started : undefined;
}

/** Containers may share a host's name, and a pid means something only in its own namespace. */
function place(): string {
  return `${hostname()}/${statSync('/proc/self/ns/pid', { throwIfNoEntry: false })?.ino ?? 0}`;
}

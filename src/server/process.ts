import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync } from 'node:fs';
import { open, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HoldfastError, ignoring } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { identify, isAlive, signalGroup, type ProcessId } from '../base/processes.js';
import { LOOPBACK, type Ports } from './ports.js';
import { type ServerRecord, writeRecord } from './record.js';

const READY_WITHIN_MS = 60_000;
const STOP_WITHIN_MS = 10_000;
const DATABASE = 'temporal.db';

// The shell becomes the server, under the same pid, only once it is told to. Should the starter die before it has
// recorded that pid, the pipe closes and the shell exits: no server ever runs unrecorded.
const ONCE_RECORDED = 'read -r _ && umask 077 && exec "$@" </dev/null';

interface Launch {
  binary: string;
  folder: string;
  ports: Ports;
  env: Environment;
}

export function logPath(folder: string): string {
  return join(folder, 'server.log');
}

export async function readLog(folder: string): Promise<string> {
  return (await readFile(logPath(folder), 'utf8').catch(ignoring('ENOENT'))) ?? '';
}

export function hasDatabase(folder: string): boolean {
  return lstatSync(join(folder, DATABASE), { throwIfNoEntry: false }) !== undefined;
}

export async function removeDatabase(folder: string): Promise<void> {
  for (const suffix of ['-wal', '-shm', '-journal', ''])
    await rm(join(folder, DATABASE + suffix), { force: true });
}

export async function launch({ binary, folder, ports, env }: Launch): Promise<ServerRecord> {
  await rename(logPath(folder), join(folder, 'server.previous.log')).catch(ignoring('ENOENT'));
  const log = await open(logPath(folder), 'a', 0o600);
  const child = spawn('/bin/sh', ['-c', ONCE_RECORDED, 'sh', binary, ...serverArguments(ports)], {
    cwd: folder,
    detached: true,
    stdio: ['pipe', log.fd, log.fd],
    // Nothing else of the caller's: neither secrets nor, by way of HOME, settings of the Temporal CLI.
    env: {
      PATH: env.PATH,
      TMPDIR: env.TMPDIR,
      HOME: folder,
      GOGC: '400',
      TEMPORAL_VERSION_CHECK_DISABLED: '1',
    },
  });
  child.unref();
  // The pipe breaks only if the shell has died, which the wait for readiness reports.
  child.stdin?.on('error', () => {});
  try {
    await once(child, 'spawn');
    const id = identify(child.pid ?? 0);
    if (!id)
      throw new HoldfastError('server_failed', `Temporal was ended as it started. See ${logPath(folder)}.`);
    const record = await writeRecord(folder, { state: 'starting', process: id, ports });
    child.stdin?.write('\n');
    return record;
  } finally {
    child.stdin?.end();
    await log.close();
  }
}

function serverArguments(ports: Ports): string[] {
  return [
    'server',
    'start-dev',
    `--ip=${LOOPBACK}`,
    `--port=${ports.grpc}`,
    `--ui-port=${ports.ui}`,
    `--http-port=${ports.http}`,
    '--ui-disable-news-fetch',
    '--search-attribute=HoldfastState=Keyword',
    // Relative, because the name goes into a URI, where a "?" or "#" in the folder's path would cut it short.
    `--db-filename=${DATABASE}`,
    '--sqlite-pragma=journal_mode=wal',
    '--sqlite-pragma=synchronous=full',
    // The stock limit of 20 polls a second holds every step of a workflow to 50 ms.
    '--dynamic-config-value=history.transferProcessorMaxPollRPS=2000',
    '--dynamic-config-value=history.visibilityProcessorMaxPollRPS=2000',
    // Stock, no timer fires within a second of being set, which delays every retry after a crash.
    '--dynamic-config-value=history.timerProcessorMaxTimeShift="100ms"',
    // Hands an activity straight to the worker that scheduled it.
    '--dynamic-config-value=system.enableActivityEagerExecution=true',
  ];
}

/** Waits until the server serves, dies or runs out of time. */
export async function awaitReady(
  folder: string,
  server: ServerRecord,
): Promise<'ready' | 'exited' | 'stuck'> {
  const deadline = performance.now() + READY_WITHIN_MS;
  while (isAlive(server.process)) {
    // The server prints its addresses once it holds its ports and has its search attributes. Until then, whoever
    // answers on those ports may be a stranger.
    const listening = /Metrics: +http/.test(await readLog(folder));
    if (listening && (await hasNamespace(server.ports)) && isAlive(server.process)) return 'ready';
    if (performance.now() > deadline) return 'stuck';
    await sleep(25);
  }
  return 'exited';
}

async function hasNamespace({ http }: Ports): Promise<boolean> {
  try {
    const url = `http://${LOOPBACK}:${http}/api/v1/namespaces/default`;
    const response = await fetch(url, {
      headers: { connection: 'close' },
      signal: AbortSignal.timeout(5000),
    });
    await response.arrayBuffer();
    return response.ok;
  } catch {
    return false;
  }
}

/** Asks the server to stop, and kills it if it takes too long. Its database is safe either way. */
export async function terminate(server: ProcessId): Promise<void> {
  for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
    // The whole group, in case the binary is a wrapper around the real one.
    if (isAlive(server)) signalGroup(server.pid, signal);
    const deadline = performance.now() + STOP_WITHIN_MS;
    while (isAlive(server) && performance.now() < deadline) await sleep(25);
    if (!isAlive(server)) return;
  }
  throw new HoldfastError(
    'server_not_stopped',
    `Temporal (process ${server.pid}) does not stop. If another user started it, stop it as that user.`,
  );
}

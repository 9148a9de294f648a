import { existsSync } from 'node:fs';
import { chmod, mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HoldfastError } from '../base/errors.js';
import { type Environment, holdfastHome } from '../base/home.js';
import { shorten, visibleLine } from '../base/text.js';
import { ensureTemporal, type ServerOptions } from './binary.js';
import { explainingFolder } from './files.js';
import { withLock } from '../base/lock.js';
import { choosePorts, LOOPBACK, type Ports, portWishes } from './ports.js';
import { awaitReady, hasDatabase, launch, logPath, readLog, removeDatabase, terminate } from './process.js';
import { isRunningIn, readRecord, type ServerRecord, writeRecord } from './record.js';

export interface ServerInfo {
  /** The gRPC address, as `host:port`. */
  address: string;
  uiUrl: string;
  /** Temporal's HTTP API. */
  httpUrl: string;
  pid: number;
}

const LAUNCH_ATTEMPTS = 5;
const RELAUNCH_PAUSE_MS = 100;
/** Leaves a server that hangs one more attempt, and not four. */
const RELAUNCH_WITHIN_MS = 90_000;

/** The embedded server of this HOLDFAST_HOME, if it is running. */
export async function serverStatus(env: Environment): Promise<ServerInfo | undefined> {
  const folder = serverFolder(env);
  const record = await readRecord(folder).catch(explainingFolder(folder, 'HOLDFAST_HOME'));
  return record?.state === 'ready' && isRunningIn(folder, record) ? infoOf(record) : undefined;
}

/** The embedded server of this HOLDFAST_HOME, started if need be. It outlives the caller. */
export async function startServer(options: ServerOptions): Promise<ServerInfo> {
  const running = await serverStatus(options.env);
  if (running) return running;

  const folder = serverFolder(options.env);
  return exclusively(options, async () => {
    const last = await readRecord(folder);
    const survivor = last && isRunningIn(folder, last) ? await takeOver(folder, last) : undefined;
    const server = survivor ?? (await startAfresh(options, last?.ports));
    return infoOf(
      server.state === 'ready' ? server : await writeRecord(folder, { ...server, state: 'ready' }),
    );
  });
}

/** Starts the server again if it died. One that was stopped on purpose stays stopped. */
export async function reviveServer(env: Environment): Promise<void> {
  const folder = serverFolder(env);
  const record = await readRecord(folder);
  if (record && record.state !== 'stopping' && !isRunningIn(folder, record)) await startServer({ env });
}

/** Says whether there was a server to stop. Its runs stay in its database. */
export async function stopServer(env: Environment): Promise<boolean> {
  const folder = serverFolder(env);
  if (!existsSync(folder)) return false;
  return exclusively({ env }, async () => {
    const record = await readRecord(folder);
    if (!record || !isRunningIn(folder, record)) return false;
    // A full disk must not keep the server from being stopped.
    await writeRecord(folder, { ...record, state: 'stopping' }).catch(() => undefined);
    await terminate(record.process);
    return true;
  });
}

/** Keeps a server that another command started. If that command was killed halfway, finishes what it was doing. */
async function takeOver(folder: string, server: ServerRecord): Promise<ServerRecord | undefined> {
  if (server.state === 'ready') return server;
  if (server.state === 'starting' && (await awaitReady(folder, server)) === 'ready') return server;
  await terminate(server.process);
  return undefined;
}

/** Every failure is tried again, since the log does not tell which will pass: a lost port can show as a bare panic. */
async function startAfresh(options: ServerOptions, lastPorts: Ports | undefined): Promise<ServerRecord> {
  const { env, onProgress } = options;
  const folder = serverFolder(env);
  const wishes = portWishes(env, lastPorts);
  const binary = await ensureTemporal(options);
  onProgress?.('Starting Temporal');
  const firstStart = !hasDatabase(folder);
  const deadline = performance.now() + RELAUNCH_WITHIN_MS;
  for (let attempt = 1; ; attempt++) {
    const server = await launch({ binary, folder, env, ports: await choosePorts(wishes) });
    const outcome = await awaitReady(folder, server);
    if (outcome === 'ready') return server;
    await terminate(server.process);
    // It has no runs yet and may lack tables, which Temporal creates only when there is no file.
    if (firstStart) await removeDatabase(folder);
    if (attempt === LAUNCH_ATTEMPTS || performance.now() > deadline) {
      throw startFailure(folder, outcome, await readLog(folder));
    }
    await sleep(attempt * RELAUNCH_PAUSE_MS);
  }
}

function startFailure(folder: string, outcome: 'exited' | 'stuck', log: string): HoldfastError {
  const lines = log.trim().split('\n');
  const reason = lines.find((line) => /^(Error|panic):/.test(line)) ?? lines.at(-1);
  const what = outcome === 'exited' ? 'exited as it started' : 'did not become ready';
  return new HoldfastError(
    'server_failed',
    `Temporal ${what}${reason ? ` (${visibleLine(shorten(reason, 400))})` : ''}. Its log is ${logPath(folder)}. ` +
      'If its database is damaged, move temporal.db* out of that folder and try again.',
  );
}

async function exclusively<T>({ env, onProgress }: ServerOptions, work: () => Promise<T>): Promise<T> {
  const folder = serverFolder(env);
  const explain = explainingFolder(folder, 'HOLDFAST_HOME');
  await mkdir(folder, { recursive: true, mode: 0o700 }).catch(explain);
  await chmod(folder, 0o700).catch(explain);
  return withLock(
    {
      path: join(folder, 'lock'),
      onWait: ({ pid }) => onProgress?.(`Waiting for process ${pid}, which is starting or stopping Temporal`),
    },
    work,
  ).catch(explain);
}

function serverFolder(env: Environment): string {
  return join(holdfastHome(env), 'server');
}

function infoOf({ ports, process: { pid } }: ServerRecord): ServerInfo {
  return {
    address: `${LOOPBACK}:${ports.grpc}`,
    uiUrl: `http://${LOOPBACK}:${ports.ui}`,
    httpUrl: `http://${LOOPBACK}:${ports.http}`,
    pid,
  };
}

import type { Environment } from '../../base/home.js';
import { serverStatus, startServer, stopServer, type ServerInfo } from '../../server/embedded.js';
import { findTarget } from '../../server/target.js';
import type { JsonFlag } from '../flags.js';
import { print, printJson, tell } from '../output.js';

export async function start(env: Environment): Promise<void> {
  print(describe(await startServer({ env, onProgress: (message) => tell(`${message}…`) })));
  await mentionCluster(env);
}

export async function stop(env: Environment): Promise<void> {
  print((await stopServer(env)) ? 'Stopped Temporal. Its runs are kept.' : 'Temporal was not running.');
}

export async function status({ json }: JsonFlag, env: Environment): Promise<void> {
  const server = await serverStatus(env);
  if (json) printJson({ running: server !== undefined, address: null, uiUrl: null, pid: null, ...server });
  else if (server) print(describe(server));
  else print('Temporal is not running. It starts when a command needs it, or with: holdfast server start');
  await mentionCluster(env);
}

function describe({ address, pid, uiUrl }: ServerInfo): string {
  return `Temporal is running at ${address} (pid ${pid}). Its UI is at ${uiUrl}`;
}

async function mentionCluster(env: Environment): Promise<void> {
  const target = await findTarget(env).catch(() => undefined);
  if (target && !target.embedded)
    tell(`In this environment, other commands use the cluster at ${target.address}.`);
}

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { HoldfastError } from '../../base/errors.js';
import { holdfastHome, type Environment } from '../../base/home.js';
import { interruption } from '../../base/interruption.js';
import { serveConsole } from '../../console/server.js';
import { Runs } from '../../runs/runs.js';
import { noWorker } from '../advice.js';
import { connect, userName } from '../connect.js';
import { print, tell } from '../output.js';
import { refuseInsideCall } from '../person.js';

const TOKEN = /^[\w.~-]{32,}$/;

export interface UiFlags {
  port?: { host: string; port: number };
  open: boolean;
  origin?: URL;
  userHeader?: string;
}

export async function ui({ port, open, origin, userHeader }: UiFlags, env: Environment): Promise<void> {
  refuseInsideCall(env, 'The console cannot be started');
  const token = env.HOLDFAST_UI_TOKEN || undefined;
  if (token && !TOKEN.test(token))
    throw new HoldfastError(
      'invalid_input',
      'HOLDFAST_UI_TOKEN needs 32 or more letters and digits. Make one with: openssl rand -hex 24',
    );

  const url = await serveConsole({
    ...(port ?? { host: '127.0.0.1', port: 0 }),
    origin,
    token,
    client: await connect(env),
    runs: await Runs.open(env),
    user: userName(env),
    userHeader,
    adviceFor: noWorker,
  });
  print(url.href);
  tell('Whoever has this address can approve calls. Ctrl-C ends the console, and no run.');
  if (open) openInBrowser(url, env);
  await once(interruption(), 'abort');
}

/** Through a private file, because every user of the machine can read a program's arguments. */
function openInBrowser(url: URL, env: Environment): void {
  const file = join(holdfastHome(env), 'console.html');
  mkdirSync(holdfastHome(env), { recursive: true, mode: 0o700 });
  writeFileSync(file, `<meta http-equiv="refresh" content="0; url=${url.href}">\n`, { mode: 0o600 });
  const program = process.platform === 'darwin' ? 'open' : 'xdg-open';
  spawn(program, [pathToFileURL(file).href], { env, stdio: 'ignore', detached: true })
    .on('error', () => tell('No browser could be opened. Paste the address into one.'))
    .unref();
}

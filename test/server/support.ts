import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stopServer } from '../../src/server/embedded.js';
import { temporalBin } from '../support/temporal.js';

/** A home of the test's own, on free ports. It is removed afterwards, and its server stopped. */
export function sandbox(homeName = 'home') {
  const root = mkdtempSync(join(tmpdir(), 'holdfast-server-'));
  const env = {
    PATH: process.env.PATH,
    HOME: root,
    HOLDFAST_HOME: join(root, homeName),
    HOLDFAST_TEMPORAL_BIN: temporalBin(),
    HOLDFAST_TEMPORAL_PORT: '0',
    HOLDFAST_TEMPORAL_DOWNLOAD_URL: 'off',
  };
  onTestFinished(async () => {
    await stopServer(env);
    rmSync(root, { recursive: true, force: true });
  });
  return { root, env, folder: join(env.HOLDFAST_HOME, 'server') };
}

export function writeScript(path, body) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return path;
}

/** Listens on loopback until the test ends. */
export async function listenOn(server, port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

import { rmSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { identify, isAlive } from '../../src/base/processes.js';
import { ensureTemporal } from '../../src/server/binary.js';
import { startServer, stopServer } from '../../src/server/embedded.js';

/** Starts the one real Temporal server that the whole suite shares. */
export default async function setup(project: TestProject) {
  const binary = await ensureTemporal({
    // Tests reach nothing beyond the machine's own package sources, unless they are told to.
    env: { HOLDFAST_TEMPORAL_DOWNLOAD_URL: 'off', ...process.env },
    onProgress: (message) => console.error(message),
  });
  const home = await mkdtemp(join(tmpdir(), 'holdfast-temporal-'));
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    HOLDFAST_HOME: home,
    HOLDFAST_TEMPORAL_BIN: binary,
    HOLDFAST_TEMPORAL_PORT: '0',
  };
  const teardown = async () => {
    await stopServer(env);
    await rm(home, { recursive: true, force: true });
  };

  try {
    const server = await startServer({ env });
    reapAfterExit(server.pid, home);
    project.provide('temporalServer', server);
    project.provide('temporalBin', binary);
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}

/** Vitest skips the teardown when it is interrupted, and the server is detached, so it would stay for good. */
function reapAfterExit(pid: number, home: string) {
  const server = identify(pid);
  process.once('exit', () => {
    if (server && isAlive(server)) process.kill(pid, 'SIGKILL');
    rmSync(home, { recursive: true, force: true, maxRetries: 3 });
  });
}

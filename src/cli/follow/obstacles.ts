import { setTimeout as sleep } from 'node:timers/promises';
import type { Environment } from '../../base/home.js';
import { within } from '../../base/time.js';
import type { RunHandle } from '../../client/run-handle.js';
import { isOpen } from '../../protocol/state.js';
import { reviveServer } from '../../server/embedded.js';
import { findTarget } from '../../server/target.js';
import { noWorker } from '../advice.js';

const CHECK_EVERY_MS = 2000;
const ANSWER_WITHIN_MS = 5000;

interface Watch {
  env: Environment;
  servedHere: boolean;
  until: AbortSignal;
}

/** Keeps saying what stands in a run's way, if anything. A run with no worker or no server has no events to say it. */
export async function* watchObstacles(handle: RunHandle, watch: Watch): AsyncGenerator<string | undefined> {
  const rest = (): Promise<void> => sleep(CHECK_EVERY_MS, undefined, { signal: watch.until }).catch(() => {});
  if (watch.servedHere) await rest();
  while (!watch.until.aborted) {
    const checking = findObstacle(handle, watch).catch(() => undefined);
    const found = await within(ANSWER_WITHIN_MS, checking);
    if (watch.until.aborted) return;
    yield found ? found.obstacle : 'Temporal does not answer. The run goes on when it is back.';
    await checking;
    await rest();
  }
}

async function findObstacle(handle: RunHandle, { env, servedHere }: Watch): Promise<{ obstacle?: string }> {
  if (!(await findTarget(env))) await reviveServer(env);
  const target = await findTarget(env);
  if (!target) return { obstacle: 'Temporal was stopped. The run goes on with: holdfast server start' };
  if (target.embedded && servedHere) return {};
  const status = await handle.status();
  return servedHere || !isOpen(status.state) || (await handle.hasWorker())
    ? {}
    : { obstacle: noWorker(status) };
}

// A worker as the whole of a process: it takes over Temporal's global Runtime and the process's signals, which
// `createWorker`, as a guest in somebody's program, leaves alone. Temporal itself is loaded only when needed.
import { constants } from 'node:os';
import { within } from '../src/base/time.js';
import type { HoldfastWorker, WorkerOptions } from './create-worker.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Leaving in good order only spares the next worker a time-out, so it is not worth a long wait. */
const SHUTDOWN_WITHIN_MS = 1500;

export async function openWorker(options: WorkerOptions): Promise<HoldfastWorker> {
  const [{ DefaultLogger, Runtime }, { createWorker }] = await Promise.all([
    import('@temporalio/worker'),
    import('./create-worker.js'),
  ]);
  const debug = (options.env ?? process.env).HOLDFAST_LOG === 'debug';
  Runtime.install({
    logger: debug ? new DefaultLogger('DEBUG') : new DefaultLogger('ERROR', () => {}),
    // Unless they are forwarded to the logger, the native core prints its logs itself.
    telemetryOptions: {
      logging: { filter: { core: debug ? 'INFO' : 'ERROR', other: 'ERROR' }, forward: {} },
    },
    shutdownSignals: [],
  });
  return createWorker(options);
}

/** Serves runs until `stop` aborts. Tool processes run on, for the next worker to pick up. */
export async function serveUntil(worker: HoldfastWorker, stop: AbortSignal): Promise<void> {
  if (stop.aborted) return;
  const running = worker.run();
  await Promise.race([running, new Promise((resolve) => stop.addEventListener('abort', resolve))]);
  worker.shutdown();
  await within(
    SHUTDOWN_WITHIN_MS,
    running.catch(() => {}),
  );
}

/** Aborts on Ctrl-C, SIGTERM or a closed terminal, with the shell's exit code for that signal as its reason. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of STOP_SIGNALS) {
    const code = 128 + constants.signals[name];
    process.on(name, () => controller.abort(code));
  }
  return controller.signal;
}

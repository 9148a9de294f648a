// A worker as the whole of a process: it takes over Temporal's global Runtime, which `createWorker`,
// as a guest in somebody's program, leaves alone. Temporal itself is loaded only when needed.
import type { LogEntry } from '@temporalio/worker';
import { HoldfastError, messageOf } from '../src/base/errors.js';
import { within } from '../src/base/time.js';
import type { Log } from '../src/telemetry/logs.js';
import type { HoldfastWorker } from './create-worker.js';
import type { Address } from './health.js';
import type { WorkerOptions } from './options.js';

/** Once drained, leaving in good order only spares the next worker a time-out, so it is not worth a long wait. */
const SHUTDOWN_WITHIN_MS = 1500;

interface ProcessOptions {
  /** Where to serve Prometheus metrics. */
  metrics?: Address;
  log?: Log;
}

/** It does not drain unless it is told to: a person at a terminal does not want to wait. */
export async function openWorker(
  options: WorkerOptions,
  { metrics, log }: ProcessOptions = {},
): Promise<HoldfastWorker> {
  const [{ DefaultLogger, Runtime }, { createWorker }] = await Promise.all([
    import('@temporalio/worker'),
    import('./create-worker.js'),
  ]);
  const debug = (options.env ?? process.env).HOLDFAST_LOG === 'debug';
  // Temporal's other fields can hold payloads.
  const forward = ({ level, message, meta }: LogEntry): void =>
    log?.(level.toLowerCase(), message, { source: 'temporal', runId: meta?.workflowId });
  try {
    Runtime.install({
      logger:
        debug && !log ? new DefaultLogger('DEBUG') : new DefaultLogger(debug ? 'DEBUG' : 'WARN', forward),
      telemetryOptions: {
        // Unless they are forwarded to the logger, the native core prints its logs itself.
        logging: { filter: { core: debug ? 'INFO' : 'ERROR', other: 'ERROR' }, forward: {} },
        metrics: metrics && { prometheus: { bindAddress: `${metrics.host}:${metrics.port}` } },
      },
      shutdownSignals: [],
    });
  } catch (error) {
    if (!metrics) throw error;
    throw new HoldfastError(
      'port_unavailable',
      `Cannot serve metrics on ${metrics.host}:${metrics.port} (${messageOf(error)}). Choose another port.`,
    );
  }
  return createWorker({ drainTimeout: 0, ...options });
}

/** Serves runs until `stop` aborts. Tool processes run on, for the next worker to pick up. */
export async function serveUntil(
  worker: HoldfastWorker,
  stop: AbortSignal,
  drainMs: number = 0,
): Promise<void> {
  if (stop.aborted) return;
  const running = worker.run();
  await Promise.race([running, new Promise((resolve) => stop.addEventListener('abort', resolve))]);
  worker.shutdown();
  await within(
    drainMs + SHUTDOWN_WITHIN_MS,
    running.catch(() => {}),
  );
}

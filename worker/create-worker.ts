import { setMaxListeners } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { loadModelCode } from '../activities/ask-model.js';
import type { Host } from '../activities/attempt.js';
import { createActivities } from '../activities/index.js';
import type { Environment } from '../src/base/home.js';
import { limitOf } from '../src/base/limit.js';
import { machineQueue, nameThisMachine } from '../src/fleet/machine.js';
import { STATE_ATTRIBUTE } from '../src/protocol/state.js';
import { Runs } from '../src/runs/runs.js';
import { scansEnded } from '../src/runs/scans.js';
import { checkSandbox } from '../src/sandbox/check.js';
import { destinationOf } from '../src/sandbox/hosts.js';
import { closeWardens } from '../src/sandbox/sandbox.js';
import { connectClient } from '../src/server/connect.js';
import { reviveServer } from '../src/server/embedded.js';
import { resolveTarget, type Target } from '../src/server/target.js';
import { loadSettings } from '../src/settings/load.js';
import { countEvents } from '../src/telemetry/metrics.js';
import { observeAll } from '../src/telemetry/observer.js';
import { Toolkit } from '../src/tools/registry.js';
import { checkWorkerOptions, type Checked, type WorkerOptions } from './options.js';
import { activityOptions, workflowOptions } from './temporal-options.js';

const REVIVE_EVERY_MS = 1000;
const PROBE_WITHIN_MS = 3000;

export interface HoldfastWorker {
  readonly taskQueue: string;
  /** Serves runs until `shutdown`. */
  run(): Promise<void>;
  /** Serves runs until `work` settles, and returns its value. */
  runUntil<T>(work: Promise<T> | (() => Promise<T>)): Promise<T>;
  /** Stops taking work. Model calls and function tools finish, and tool processes run on for the next worker to pick up. */
  shutdown(): void;
  /** Throws the reason unless it is serving, and Temporal and the store both answer. */
  checkHealth(): Promise<void>;
}

/** Connects to TEMPORAL_ADDRESS, or else to the embedded server, which it starts if need be. */
export async function createWorker(options: WorkerOptions = {}): Promise<HoldfastWorker> {
  const { env = process.env, temporal = {}, onEvent } = options;
  const checked = checkWorkerOptions(options);
  const { taskQueue, drainTimeout } = checked;
  const draining = new AbortController();
  setMaxListeners(0, draining.signal);
  const { target, ...parts } = await hostOf(checked, env);
  const host: Host = {
    ...parts,
    toolkit: new Toolkit(
      checked.tools.map(({ tool }) => tool),
      env,
    ),
    draining: draining.signal,
  };
  const { runs, fleet } = host;

  const tracing = options.otel
    ? (await import('../src/telemetry/spans.js')).traceEvents(runs, env)
    : undefined;
  runs.observer = observeAll(
    [countEvents(Runtime.instance().metricMeter), tracing?.observer, onEvent].filter(
      (each) => each !== undefined,
    ),
  );
  const connection = await NativeConnection.connect(target.connectionOptions);
  const { namespace } = target;
  const common = {
    shutdownGraceTime: drainTimeout,
    ...activityOptions(temporal, createActivities(host)),
    connection,
    namespace,
  };
  const [workers] = await Promise.all([
    Promise.all([
      Worker.create({ ...common, ...workflowOptions(temporal), taskQueue }),
      ...(fleet ? [Worker.create({ ...common, taskQueue: fleet.queue })] : []),
    ]),
    loadModelCode(),
  ]);

  function shutdown(): void {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
    draining.abort();
  }

  async function run(): Promise<void> {
    // If reviving fails, the worker keeps polling, and the next command that needs the server says why.
    const watch =
      target.embedded && setInterval(() => void reviveServer(env).catch(() => {}), REVIVE_EVERY_MS);
    const endings = await Promise.allSettled(workers.map((worker) => worker.run().finally(shutdown)));
    clearInterval(watch);
    await Promise.all([host.toolkit.close(), closeWardens(), scansEnded(), tracing?.close()]);
    await Promise.all([connection.close(), runs.store.close()]);
    for (const ending of endings) if (ending.status === 'rejected') throw ending.reason;
  }

  return {
    taskQueue,
    run,
    shutdown,
    async runUntil(work) {
      const running = run();
      const working = (async () => (typeof work === 'function' ? work() : work))().finally(shutdown);
      await Promise.all([running, working.catch(() => {})]);
      return working;
    },
    async checkHealth() {
      const state = workers.map((worker) => worker.getState()).find((each) => each !== 'RUNNING');
      if (state) throw new Error(`The worker is ${state.toLowerCase()}.`);
      await Promise.all([runs.identity(), connection.workflowService.getSystemInfo({})]);
    },
  };
}

async function hostOf(
  options: Checked,
  env: Environment,
): Promise<Omit<Host, 'toolkit' | 'draining'> & { target: Target }> {
  const { workspace, workspaceRoot, settingsFile, sandbox, kits, trustClients } = options;
  // A mistyped path should fail here, and not leave every run waiting.
  if (settingsFile) await loadSettings({ env, workspace, settingsFile });
  if (workspaceRoot) await mkdir(workspaceRoot, { recursive: true });
  const kitProfile = sandbox || kits.length > 0 ? await checkSandbox({ kits, env, workspace }) : undefined;

  const runs = await Runs.open(env);
  const target = await resolveTarget({ env });
  const machine = runs.store.shared ? await nameThisMachine(env) : undefined;
  const ours = [
    destinationOf(target.address, 7233),
    destinationOf(target.uiUrl ?? '', 443),
    destinationOf(env.HOLDFAST_STORE ?? '', 5432),
  ];
  return {
    runs,
    env,
    target,
    workspace,
    workspaceRoot,
    settingsFile,
    sandbox,
    kits,
    kitProfile,
    trustClients,
    allowAll: options.dangerouslyAllowAll,
    ours: ours.filter((destination) => destination !== undefined),
    fleet:
      machine === undefined
        ? undefined
        : { machine, queue: machineQueue(options.taskQueue, machine), patienceMs: options.takeoverAfter },
    limits: {
      modelCalls: limitOf(options.maxConcurrentModelCalls),
      toolCalls: limitOf(options.maxConcurrentToolCalls),
    },
    searchable: Boolean(target.embedded) || (await hasStateAttribute(target)),
  };
}

/** Listing attributes takes an operator's rights, so this tries a query. Only a Keyword takes STARTS_WITH. */
async function hasStateAttribute(target: Target): Promise<boolean> {
  // The client's errors name the cause, a missing namespace included. The native connection's do not.
  const client = await connectClient(target);
  try {
    const probe = (): Promise<unknown> => client.workflow.count(`${STATE_ATTRIBUTE} STARTS_WITH 'waiting'`);
    await client.withDeadline(Date.now() + PROBE_WITHIN_MS, probe);
    return true;
  } catch {
    return false;
  } finally {
    await client.connection.close();
  }
}

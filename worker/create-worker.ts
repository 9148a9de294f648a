import { resolve } from 'node:path';
import { NativeConnection, Worker } from '@temporalio/worker';
import { loadModelCode } from '../activities/ask-model.js';
import { createActivities } from '../activities/index.js';
import type { Environment } from '../src/base/home.js';
import { builtFile } from '../src/base/package.js';
import { SHARED_TASK_QUEUE } from '../src/protocol/run.js';
import { STATE_ATTRIBUTE } from '../src/protocol/status.js';
import { Runs } from '../src/runs/runs.js';
import { checkSandbox } from '../src/sandbox/check.js';
import { destinationOf } from '../src/sandbox/hosts.js';
import { closeWardens } from '../src/sandbox/sandbox.js';
import { connectClient } from '../src/server/connect.js';
import { reviveServer } from '../src/server/embedded.js';
import { workerIdentity } from '../src/server/identity.js';
import { resolveTarget, type Target } from '../src/server/target.js';
import { loadSettings } from '../src/settings/load.js';
import { Toolkit } from '../src/tools/registry.js';
import type { Tool } from '../src/tools/tool.js';

const REVIVE_EVERY_MS = 1000;
const PROBE_WITHIN_MS = 3000;

export interface WorkerOptions {
  /** Default: `holdfast`. */
  taskQueue?: string;
  /** Your own tools, made with `defineTool`. */
  tools?: readonly Tool[];
  /** For runs that name none. Default: the current folder. */
  workspace?: string;
  /** The one settings file to read, in place of the user's and the workspace's. */
  settingsFile?: string;
  /** Allows every call that would ask, in every run. Reject rules still reject. */
  dangerouslyAllowAll?: boolean;
  /** Confines every run. */
  sandbox?: boolean;
  /** Folders of kits for every run. They turn the sandbox on. */
  kits?: string[];
  /** Lets a run's `settingsFile`, `dangerouslyAllowAll` and `kits` loosen this worker's. Otherwise they can only tighten. */
  trustClients?: boolean;
  /** Where the key, HOLDFAST_HOME, Temporal's address and the tools' environment come from. Default: `process.env`. */
  env?: Environment;
}

export interface HoldfastWorker {
  readonly taskQueue: string;
  /** Serves runs until `shutdown`. */
  run(): Promise<void>;
  /** Serves runs until `work` settles, and returns its value. */
  runUntil<T>(work: Promise<T> | (() => Promise<T>)): Promise<T>;
  /** Stops taking work and lets go of tool processes, which run on for the next worker to pick up. */
  shutdown(): void;
}

/** Connects to TEMPORAL_ADDRESS, or else to the embedded server, which it starts if need be. */
export async function createWorker(options: WorkerOptions = {}): Promise<HoldfastWorker> {
  const { env = process.env, taskQueue = SHARED_TASK_QUEUE, trustClients = false } = options;
  const workspace = resolve(options.workspace ?? '.');
  const settingsFile = options.settingsFile && resolve(options.settingsFile);
  // A mistyped path should fail here, and not leave every run waiting.
  if (settingsFile) await loadSettings({ env, workspace, settingsFile });

  const { sandbox = false } = options;
  const kits = (options.kits ?? []).map((kit) => resolve(kit));
  const kitProfile = sandbox || kits.length > 0 ? await checkSandbox({ kits, env, workspace }) : undefined;

  const runs = await Runs.open(env);
  const target = await resolveTarget({ env });
  const searchable = Boolean(target.embedded) || (await hasStateAttribute(target));
  const connection = await NativeConnection.connect(target.connectionOptions);
  const toolkit = new Toolkit(options.tools, env);
  const allowAll = options.dangerouslyAllowAll ?? false;
  const creating = Worker.create({
    connection,
    namespace: target.namespace,
    taskQueue,
    identity: workerIdentity(),
    workflowBundle: { codePath: builtFile('workflow-bundle.js') },
    activities: createActivities({
      runs,
      toolkit,
      env,
      workspace,
      settingsFile,
      allowAll,
      sandbox,
      kits,
      kitProfile,
      ours: [target.address, target.uiUrl].flatMap((address) => destinationOf(address ?? '', 7233) ?? []),
      trustClients,
      searchable,
    }),
    // How long a dead worker's runs wait for it before they go to another.
    stickyQueueScheduleToStartTimeout: '1s',
    // An activity hears of a cancel only when it heartbeats.
    maxHeartbeatThrottleInterval: '500ms',
    // An activity mostly waits, for a process or for the model, and long ones must not starve the rest.
    maxConcurrentActivityTaskExecutions: 1000,
    // Bounds memory however many runs wait. One that has dropped out costs a short replay when it goes on.
    maxCachedWorkflows: 200,
  });
  const [worker] = await Promise.all([creating, loadModelCode()]);

  async function serve<T>(running: Promise<T>): Promise<T> {
    // If reviving fails, the worker keeps polling, and the next command that needs the server says why.
    const watch =
      target.embedded && setInterval(() => void reviveServer(env).catch(() => {}), REVIVE_EVERY_MS);
    try {
      return await running;
    } finally {
      clearInterval(watch);
      await Promise.all([toolkit.close(), closeWardens()]);
      await connection.close();
    }
  }

  return {
    taskQueue,
    run: () => serve(worker.run()),
    runUntil: (work) => serve(worker.runUntil(work)),
    shutdown: () => {
      if (worker.getState() === 'RUNNING') worker.shutdown();
    },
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

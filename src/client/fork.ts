import { resolve } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import { slug } from '../base/hash.js';
import { parentOf } from '../protocol/lineage.js';
import { filesAt } from '../runs/checkpoints.js';
import { originAt } from '../runs/origin.js';
import type { StoredRun } from '../runs/stored-run.js';
import { checkTarget, restoreTree } from '../workspace/restore.js';
import { findCheckpoint } from './checkpoints.js';
import { checkedInput, toText } from './launch.js';
import type { Link } from './link.js';
import { duplicateRun, launchNew, unusedRun, type NewRunOptions, type Started } from './start.js';
import { isTerminalQueue } from './workers.js';
import { describeWorkflow } from './workflows.js';

export interface ForkOptions extends NewRunOptions {
  /** The `seq` of the checkpoint. */
  at: number;
  /** What to tell the agent first. Calls that the checkpoint leaves open then do not run. */
  message?: string;
  /**
   * By default the checkpoint's files go into `workspace`, which must be new or empty, or else into a new folder
   * beside the parent's. With `false`, the fork works in `workspace` as it is, or else in the parent's.
   */
  restore?: boolean;
}

/** Needs the store alone for the parent, so Temporal may have forgotten it. */
export async function forkRun(parent: StoredRun, link: Link, options: ForkOptions): Promise<Started> {
  const { at, message, restore = true, id, taskQueue, ...changes } = options;
  if (parentOf(parent.id)) {
    throw new HoldfastError(
      'run_is_subagent',
      `${parent.id} is a subagent. Fork its run, ${parent.root.id}.`,
    );
  }
  const checkpoint = await findCheckpoint(parent, link, at);
  const execution = await parent.latestExecution();
  const run = await unusedRun(parent.runs, id);
  const tree = restore ? (await filesAt(parent, checkpoint)).tree : undefined;
  const beside = execution.options.workspace + (restore ? `-${slug(run.id)}` : '');
  const queue = taskQueue ?? (isTerminalQueue(execution.taskQueue) ? undefined : execution.taskQueue);
  // In a fleet, only the worker that takes the fork knows where its files should go.
  const byWorker = tree && parent.runs.store.shared && !changes.workspace && !isTerminalQueue(queue ?? '');
  const workspace = byWorker ? undefined : resolve(changes.workspace ?? beside);
  if (tree && workspace) checkTarget(workspace);

  const fork = { runId: parent.id, seq: at, prefix: checkpoint.prefix };
  const input = checkedInput({
    ...execution.options,
    // Allowing everything is an approval, and approvals are not inherited.
    dangerouslyAllowAll: undefined,
    stopAt: undefined,
    ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
    sandbox: execution.options.sandbox || changes.sandbox,
    workspace,
    prompt: message === undefined ? undefined : await toText(run, message),
    origin: await run.refer({ ...(await originAt(parent, checkpoint)), fork, tree }),
  });
  // The origin is pinned now. If the parent is still there, no `gc` has taken what the two share.
  await findCheckpoint(parent, link, at);

  if (tree && workspace) {
    const taken = await describeWorkflow(link, run.id);
    if (taken && taken.state !== 'failed') throw duplicateRun(run.id);
    await restoreTree(parent.runs.store, tree, workspace);
  }
  return launchNew(run, link, { taskQueue: queue, input });
}

import { HoldfastError } from '../../base/errors.js';
import { slug } from '../../base/hash.js';
import type { Environment } from '../../base/home.js';
import type { ForkOptions } from '../../client/fork.js';
import { newRunId } from '../../client/start.js';
import { terminalQueue } from '../../client/workers.js';
import { thisMachine } from '../../fleet/machine.js';
import { checkChanges, checkCredentials } from '../checks.js';
import { connect } from '../connect.js';
import type { StreamFlags } from '../flags.js';
import { follow, prepareWorker } from '../follow/follow.js';
import { tell } from '../output.js';

export async function fork(
  parentId: string,
  {
    id = newRunId(),
    at,
    restore,
    message,
    workspace,
    streamJson,
    streamJsonThinking,
    ...flags
  }: ForkOptions & StreamFlags,
  env: Environment,
): Promise<void> {
  const changes = await checkChanges(flags, env);
  checkCredentials(env);
  const taskQueue = terminalQueue(id);
  const parent = (await connect(env)).run(parentId);
  // The default is beside the parent's workspace, which in a fleet may be a path of another machine.
  const machine = workspace === undefined ? (await parent.status()).machine : undefined;
  if (machine !== undefined && machine !== thisMachine(env)) {
    if (!restore)
      throw new HoldfastError(
        'invalid_input',
        `The workspace of ${parentId} is on the machine ${machine}. Name a folder here with --workspace.`,
      );
    workspace = slug(id);
  }
  const handle = await parent.fork({ ...changes, id, at, restore, message, workspace, taskQueue });
  const restored = restore
    ? 'with the files of that moment, except ignored ones and .git'
    : 'without its files';
  tell(`Forked ${parentId} at checkpoint ${at}, ${restored}. Effects outside the workspace are not undone.`);
  await follow(handle, {
    env,
    worker: prepareWorker(taskQueue, env),
    stream: { streamJson, streamJsonThinking },
  });
}

import type { Environment } from '../../base/home.js';
import type { ResumeOptions } from '../../client/run-handle.js';
import { isTerminalQueue } from '../../client/workers.js';
import { isOpen } from '../../protocol/state.js';
import { resumeCommand } from '../advice.js';
import { checkChanges, checkCredentials } from '../checks.js';
import { connect } from '../connect.js';
import type { StreamFlags } from '../flags.js';
import { follow, prepareWorker } from '../follow/follow.js';
import { printAnswer, tell } from '../output.js';
import { offerTrust } from '../trust-offer.js';

export async function resume(
  id: string,
  { message, streamJson, streamJsonThinking, ...flags }: ResumeOptions & StreamFlags,
  env: Environment,
): Promise<void> {
  const stream = { streamJson, streamJsonThinking };
  const changes = await checkChanges(flags, env);
  const handle = (await connect(env)).run(id);
  const status = await handle.status();
  if (status.stopReason === 'end_turn' && message === undefined) {
    if (streamJson) return follow(handle, { env, stream, from: 'start' });
    printAnswer((await handle.result()).output);
    return tell(`This run has finished. A message continues it: ${resumeCommand(status)}`);
  }

  const { taskQueue, workspace } = status;
  const ownQueue = isTerminalQueue(taskQueue);
  // The terminal that served a stopped run is on its way out, even if it still polls.
  const served = (!ownQueue || isOpen(status.state)) && (await handle.hasWorker());
  const serveHere = ownQueue && !served;
  if (serveHere) checkCredentials(env);
  if (serveHere && workspace && !streamJson) await offerTrust({ ...changes, workspace }, env);

  const resuming = handle.resume({ ...changes, message });
  const worker = serveHere ? prepareWorker(taskQueue, env) : undefined;
  await resuming;
  const server = ownQueue ? 'Another terminal' : `A worker on the queue ${taskQueue}`;
  if (served) tell(`${server} serves this run. Following it from here.`);
  if (!isOpen(status.state)) return follow(handle, { env, worker, stream });
  // A stream that began halfway would have no `init`, and results of calls that it never showed.
  await follow(handle, { env, worker, stream, ...(streamJson ? { from: 'start' } : { joining: status }) });
}

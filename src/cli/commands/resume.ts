import type { Environment } from '../../base/home.js';
import type { ResumeOptions } from '../../client/run-handle.js';
import { isTerminalQueue } from '../../client/workers.js';
import { isOpen } from '../../protocol/status.js';
import { resumeCommand } from '../advice.js';
import { checkChanges, checkCredentials } from '../checks.js';
import { connect } from '../connect.js';
import { follow, prepareWorker } from '../follow/follow.js';
import { printAnswer, tell } from '../output.js';
import { offerTrust } from '../trust-offer.js';

export async function resume(
  id: string,
  { message, ...flags }: ResumeOptions,
  env: Environment,
): Promise<void> {
  const changes = await checkChanges(flags, env);
  const handle = (await connect(env)).run(id);
  const status = await handle.status();
  if (status.stopReason === 'end_turn' && message === undefined) {
    printAnswer((await handle.result()).output);
    return tell(`This run has finished. A message continues it: ${resumeCommand(status)}`);
  }

  const { taskQueue, workspace } = status;
  const ownQueue = isTerminalQueue(taskQueue);
  // The terminal that served a stopped run is on its way out, even if it still polls.
  const served = (!ownQueue || isOpen(status.state)) && (await handle.hasWorker());
  const serveHere = ownQueue && !served;
  if (serveHere) checkCredentials(env);
  if (serveHere && workspace) await offerTrust({ ...changes, workspace }, env);

  const resuming = handle.resume({ ...changes, message });
  const worker = serveHere ? prepareWorker(taskQueue, env) : undefined;
  await resuming;
  const server = ownQueue ? 'Another terminal' : `A worker on the queue ${taskQueue}`;
  if (served) tell(`${server} serves this run. Following it from here.`);
  await follow(handle, { env, worker, joining: isOpen(status.state) ? status : undefined });
}

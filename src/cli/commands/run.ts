import type { Environment } from '../../base/home.js';
import { newRunId } from '../../client/start.js';
import { terminalQueue } from '../../client/workers.js';
import { checkCredentials, checkNewRun } from '../checks.js';
import { connect } from '../connect.js';
import type { NewRunFlags, StreamFlags } from '../flags.js';
import { follow, prepareWorker } from '../follow/follow.js';
import { readFirstPrompt } from '../prompt.js';
import { offerTrust } from '../trust-offer.js';

export async function run(
  words: string[],
  { streamJson, streamJsonThinking, ...flags }: NewRunFlags & StreamFlags,
  env: Environment,
): Promise<void> {
  const prompt = await readFirstPrompt(words, flags);
  const { id = newRunId(), ...options } = await checkNewRun(flags, env);
  checkCredentials(env);
  // The question would be on stdout.
  if (!streamJson) await offerTrust(options, env);

  const taskQueue = terminalQueue(id);
  const starting = (await connect(env)).start({ ...options, id, taskQueue, prompt });
  const worker = prepareWorker(taskQueue, env);
  await follow(await starting, { env, worker, stream: { streamJson, streamJsonThinking } });
}

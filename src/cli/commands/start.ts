import type { Environment } from '../../base/home.js';
import { SHARED_TASK_QUEUE } from '../../protocol/run.js';
import { trustWarnings } from '../../settings/trust/notice.js';
import { noWorker } from '../advice.js';
import { checkNewRun } from '../checks.js';
import { connect } from '../connect.js';
import type { NewRunFlags } from '../flags.js';
import { print, tell } from '../output.js';
import { readFirstPrompt } from '../prompt.js';
import { offerTrust } from '../trust-offer.js';

export async function start(
  words: string[],
  { taskQueue = SHARED_TASK_QUEUE, ...flags }: NewRunFlags & { taskQueue?: string },
  env: Environment,
): Promise<void> {
  const prompt = await readFirstPrompt(words, flags);
  const options = await checkNewRun(flags, env);
  await offerTrust(options, env);
  for (const warning of await trustWarnings({ ...options, env })) tell(warning);
  const handle = await (await connect(env)).start({ ...options, taskQueue, prompt });
  print(handle.id);
  // The run has started, so nothing from here on may look like a failure to start it.
  if (!(await handle.hasWorker().catch(() => true))) tell(noWorker({ runId: handle.id, taskQueue }));
}

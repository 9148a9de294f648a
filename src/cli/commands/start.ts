import { existsSync } from 'node:fs';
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

export interface StartFlags extends Omit<NewRunFlags, 'workspace'> {
  taskQueue?: string;
  workspace?: string | false;
}

export async function start(
  words: string[],
  { taskQueue = SHARED_TASK_QUEUE, workspace, ...flags }: StartFlags,
  env: Environment,
): Promise<void> {
  const prompt = await readFirstPrompt(words, flags);
  // In a fleet, the folder that is named need not be on this machine.
  const here = workspace !== false && !(env.HOLDFAST_STORE && workspace && !existsSync(workspace));
  const checked = await checkNewRun({ ...flags, workspace: (here && workspace) || undefined }, env);
  if (here) await offerTrust(checked, env);
  for (const warning of here ? await trustWarnings({ ...checked, env }) : []) tell(warning);
  const options = { ...checked, workspace: here ? checked.workspace : workspace || undefined };
  const handle = await (await connect(env)).start({ ...options, taskQueue, prompt });
  print(handle.id);
  // The run has started, so nothing from here on may look like a failure to start it.
  if (!(await handle.hasWorker().catch(() => true))) tell(noWorker({ runId: handle.id, taskQueue }));
}

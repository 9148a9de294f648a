import type { Environment } from '../base/home.js';
import { checkpointAfterTools, stepAt } from '../runs/steps.js';
import type { StoredRun } from '../runs/stored-run.js';
import { callsAt } from './call.js';
import { errorResult } from './results.js';
import { settleCall } from './settle.js';

/**
 * Gives every open call of the run a result, ending those that run, so that the transcript can take a new message.
 * It needs the store and this machine's processes, and no worker.
 */
export async function abandonCalls(run: StoredRun, env: Environment, because: string): Promise<void> {
  const checkpoint = await run.latestCheckpoint();
  if ((await stepAt(run, checkpoint)).calls.length === 0) return;

  const result = errorResult('cancelled', `This call did not run, because ${because}.`);
  const options = {
    plan: async () => ({ type: 'refuse', result }) as const,
    letGo: new AbortController().signal,
    cancelling: true,
  };
  await Promise.all((await callsAt(run, checkpoint, env)).map((call) => settleCall(call, options)));
  await checkpointAfterTools(run, checkpoint);
}

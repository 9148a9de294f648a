// Winding a run up needs the store and this machine's processes, and no worker.
import type { Environment } from '../base/home.js';
import { thisMachine } from '../fleet/machine.js';
import { subagentId } from '../protocol/lineage.js';
import { checkpointAfterTools } from '../runs/after-tools.js';
import { stepAt } from '../runs/steps.js';
import { recordStop } from '../runs/stop.js';
import type { StoredRun } from '../runs/stored-run.js';
import { secretsOf } from '../sandbox/secrets.js';
import { callsAt, type Call } from './call.js';
import { errorResult } from './results.js';
import { settleCall } from './settle.js';

/** Cancels what is left of a run: its newest execution, or the subagents that a stop left. Returns whether anything was. */
export async function abandonRun(run: StoredRun, env: Environment): Promise<boolean> {
  if (!(await run.checkpoints.read(0))) return false;
  const execution = await run.latestExecution();
  const hadCalls = await abandonCalls(run, env, 'the run was cancelled');
  if (await run.stops.read(execution.number)) return hadCalls;
  await recordStop(run, { execution, stop: { reason: 'cancelled' }, env });
  return true;
}

/** Gives every open call a result, ending those that run, so that the transcript can take a new message. Returns whether there were any. */
export async function abandonCalls(run: StoredRun, env: Environment, because: string): Promise<boolean> {
  const checkpoint = await run.latestCheckpoint();
  if ((await stepAt(run, checkpoint)).calls.length === 0) return false;
  const secrets = secretsOf((await run.latestExecution()).sandbox, env);
  const home = await run.home();
  const tenure = home && { home, fence: async () => {}, remote: home.machine !== thisMachine(env) };
  await Promise.all(
    (await callsAt(run, checkpoint, env)).map((call) =>
      abandonCall({ ...call, secrets, tenure }, env, because),
    ),
  );
  await checkpointAfterTools(run, checkpoint);
  return true;
}

export async function abandonCall(call: Call, env: Environment, because: string): Promise<void> {
  await abandonRun(call.run.runs.get(subagentId(call.address)), env);
  const result = errorResult('cancelled', `This call did not run, because ${because}.`);
  await settleCall(call, {
    plan: async () => ({ type: 'refuse', result }),
    letGo: new AbortController().signal,
    cancelling: true,
  });
}

import type { Policy } from '../src/calls/plan.js';
import { toMilliseconds } from '../src/protocol/run.js';
import type { Attempt } from './attempt.js';

/** The worker's settings are the ceiling. A run's own can loosen them only on a worker that trusts its clients. */
export async function policyOf(execution: number, attempt: Attempt): Promise<Policy> {
  const { run, env, letGo, toolkit, settingsFile, allowAll, trustClients } = attempt;
  const { options } = await run.execution(execution);
  const rules = trustClients
    ? {
        settingsFile: options.settingsFile ?? settingsFile,
        allowAll: options.dangerouslyAllowAll ?? allowAll,
      }
    : { settingsFile, allowAll, tightenWith: options.settingsFile };
  const { workspace, approvalTimeout } = options;
  const approvalTimeoutMs = approvalTimeout === undefined ? undefined : toMilliseconds(approvalTimeout);
  return {
    ...rules,
    env,
    workspace,
    runId: run.id,
    toolkit,
    approvalTimeoutMs,

    signal: letGo,
  };
}

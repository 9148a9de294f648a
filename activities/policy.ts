import type { Policy } from '../src/calls/plan.js';
import { steeringPaths, type GateOptions } from '../src/permissions/gate.js';
import { toMilliseconds } from '../src/protocol/run.js';
import type { Execution } from '../src/runs/schema.js';
import type { Profile } from '../src/sandbox/profile.js';
import { Sandbox } from '../src/sandbox/sandbox.js';
import type { Attempt } from './attempt.js';
import { sandboxingOf, withNewDenials } from './sandboxing.js';

export async function policyOf(execution: number, attempt: Attempt): Promise<Policy> {
  const { options, sandbox } = await attempt.run.execution(execution);
  // A run that opened without a sandbox gets one as soon as a worker or its settings want that.
  const profile = sandbox
    ? await withNewDenials(sandbox, options, attempt)
    : (await sandboxingOf(options, attempt))?.profile;
  const { approvalTimeout } = options;
  return {
    ...gateOptionsOf(options, attempt),
    toolkit: attempt.toolkit,
    approvalTimeoutMs: approvalTimeout === undefined ? undefined : toMilliseconds(approvalTimeout),
    sandbox: profile && sandboxOf(profile, options, attempt),
  };
}

export function sandboxOf(profile: Profile, options: Execution['options'], attempt: Attempt): Sandbox {
  const { run, env, ours } = attempt;
  const steering = (): Promise<string[]> => steeringPaths(gateOptionsOf(options, attempt));
  return new Sandbox(profile, { rootId: run.root.id, workspace: options.workspace, env, ours, steering });
}

/** The worker's settings are the ceiling. A run's own can loosen them only on a worker that trusts its clients. */
function gateOptionsOf(options: Execution['options'], attempt: Attempt): GateOptions {
  const { run, env, letGo, settingsFile, allowAll, trustClients } = attempt;
  const rules = trustClients
    ? {
        settingsFile: options.settingsFile ?? settingsFile,
        allowAll: options.dangerouslyAllowAll ?? allowAll,
      }
    : { settingsFile, allowAll, tightenWith: options.settingsFile };
  return { ...rules, env, workspace: options.workspace, runId: run.id, signal: letGo };
}

import { messageOf } from '../../base/errors.js';
import { userHome, type Environment } from '../../base/home.js';
import type { RunDetails } from '../../client/status.js';
import { decide } from '../../permissions/gate.js';
import { formatRule } from '../../permissions/text-format.js';
import type { PendingRequest } from '../../protocol/status.js';
import { addRule } from '../../settings/write.js';
import { exactRule, reachOf } from './exact-rule.js';
import { warning, type Note } from './notes.js';

/** A rule that would spare the person this request from now on. */
export interface RuleOffer {
  text: string;
  reach: string;
  /** Writes it, and says what came of that. Throws if it cannot be written. */
  add(): Promise<Note>;
}

/** Only for a run that this process serves: any other worker reads settings of its own. */
export function offerRule(request: PendingRequest, run: RunDetails, env: Environment): RuleOffer | undefined {
  const { runId, workspace, settingsFile } = run;
  if (workspace === undefined || request.shortened) return undefined;
  const options = { env, workspace, settingsFile };
  const call = { tool: request.tool, args: request.args, context: 'thread' } as const;

  async function outcome(file: string): Promise<Note> {
    const { action, reason } = await decide(call, { ...options, runId });
    return action === 'allow'
      ? { type: 'remark', tone: 'good', mark: '✓', text: `Added the rule to ${file}` }
      : warning(`The rule was added, but it does not take effect for this call: ${reason}.`);
  }

  try {
    const rule = exactRule(request, { cwd: workspace, home: userHome(env) });
    if (!rule) return undefined;
    const add = async (): Promise<Note> => {
      const { file } = await addRule(rule, options);
      return outcome(file).catch((error: unknown) =>
        warning(`The rule was added, but could not be tried: ${messageOf(error)}`),
      );
    };
    return { text: formatRule(rule), reach: reachOf(rule), add };
  } catch {
    // A path that cannot be resolved has no rule, and the request must still be put.
    return undefined;
  }
}

import picomatch from 'picomatch';
import { callAt } from '../src/calls/call.js';
import { parentOf } from '../src/protocol/lineage.js';
import type { StoredPrefix } from '../src/runs/schema.js';
import { callName } from '../src/runs/stored-run.js';
import type { SubagentRole } from '../src/tools/tool.js';
import { invalidInput, type Attempt } from './attempt.js';
import {
  announceOpening,
  beginTranscript,
  recordExecution,
  type OpenedRun,
  type Opener,
  type Terms,
} from './opening.js';

const ROLE =
  'You are a subagent. The agent that gave you this task sees only your final reply, so make that a complete report.';

/** A subagent's task is read from its parent's claim, so none can run that the gate did not let through. */
export async function openSubagent(
  { parentExecution, ...opener }: Opener & { parentExecution: number },
  attempt: Attempt,
): Promise<OpenedRun> {
  const { run, runs, env } = attempt;
  const address = parentOf(run.id);
  const parent = address && runs.get(address.runId);
  const intent = address && parent && (await parent.newestClaim(callName(address)))?.intent;
  if (!address || !parent || intent?.type !== 'subagent')
    throw invalidInput(`No call has started a subagent called ${run.id}.`);

  const call = await callAt(parent, address, env);
  const { options, sandbox } = await parent.execution(parentExecution);
  const termsAfter = async (): Promise<Terms> => ({
    options: { ...options, model: intent.model ?? options.model, stopAt: undefined },
    sandbox,
  });
  const execution = await recordExecution({ ...opener, prompt: intent.prompt, termsAfter }, attempt);
  if (!(await run.checkpoints.read(0))) {
    const prefix = prefixFor(intent, await runs.prefixes.get(call.checkpoint.prefix));
    await beginTranscript({ prefix, prompt: intent.prompt, execution }, attempt);
  }
  return announceOpening(
    execution,
    { warnings: [], parent: { ...address, toolUseId: call.use.id } },
    attempt,
  );
}

function prefixFor(role: SubagentRole, parent: StoredPrefix): StoredPrefix {
  const base = parent.subagentSystem ?? parent.system;
  const globs = role.tools?.filter(Boolean);
  const tools = parent.tools.filter(({ name }) => !globs || picomatch.isMatch(name, globs, { nocase: true }));
  return { system: `${role.system ?? base}\n\n${ROLE}`, subagentSystem: base, tools };
}

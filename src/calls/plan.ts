import { messageOf } from '../base/errors.js';
import { sha256 } from '../base/hash.js';
import { rebase } from '../base/paths.js';
import { shorten } from '../base/text.js';
import { decide, type GateOptions } from '../permissions/gate.js';
import type { Decision } from '../protocol/decision.js';
import { canonicalJson, isJsonObject, nestsDeeperThan, type JsonObject } from '../protocol/json.js';
import { parentOf } from '../protocol/lineage.js';
import type { Answer } from '../protocol/signals.js';
import { namesFolder } from '../runs/origin.js';
import { openRequest } from '../runs/requests.js';
import type { CallResult, Ruling, StoredRequest } from '../runs/schema.js';
import { toolStateAt } from '../runs/tool-state.js';
import type { Boundary } from '../sandbox/boundary.js';
import type { Sandbox } from '../sandbox/sandbox.js';
import { toolEnvironment } from '../tools/environment.js';
import type { Toolkit } from '../tools/registry.js';
import { skillFolders } from '../tools/skills/tool.js';
import type { CallContext, Effect, Tool, ToolSpec } from '../tools/tool.js';
import type { Call } from './call.js';
import { errorResult } from './results.js';
import type { Plan } from './settle.js';
import { admitSubagent, mayAsk } from './subagent.js';

const MAX_ARGS_DEPTH = 64;

const TOO_MANY_REQUESTS =
  'This call needs approval and did not run: subagents have made all the requests that they may. Finish, and report what is left.';

const OVERTAKEN =
  'This call did not run: the workspace has moved to another machine, and is not as you left it. Make the call again if it still applies.';

export interface Policy extends GateOptions {
  toolkit: Toolkit;
  approvalTimeoutMs: number | undefined;
  sandbox?: Sandbox;
}

type Verdict =
  | { type: 'invalid'; problem: string }
  | { type: 'decided'; tool: Tool; args: JsonObject; decision: Decision };

/** The only way to a call's effect: through its validation, the rules, and a person's answer where they ask. */
export async function planCall(call: Call, policy: Policy): Promise<Plan> {
  const { run } = call;
  const request = await run.requests.read(call.name);
  const answered = request && (await run.answers.read(request.id));
  if (request && !answered) return { type: 'ask', request };
  if (request && answered && answered.answer.action !== 'approve') {
    return {
      type: 'refuse',
      result: turnedDown(answered.answer),
      ruling: { decision: request.decision, answer: answered },
    };
  }

  if (isOvertaken(call)) return { type: 'refuse', result: errorResult('cancelled', OVERTAKEN) };

  const changedArgs = request && answered && changeIn(answered.answer, request);
  const earlier = answered?.decision ?? request?.decision;
  const verdict = await judge(call, changedArgs ?? call.use.input, { ...policy, earlier });
  if (verdict.type === 'invalid')
    return { type: 'refuse', result: errorResult('invalid', verdict.problem), changedArgs };

  const { tool, args, decision } = verdict;
  const answer =
    answered ??
    (decision.action === 'ask' ? await run.remembered.read(rememberedKey(call.use.name, args)) : undefined);
  const ruling: Ruling = { decision, answer };
  if (decision.action === 'reject')
    return { type: 'refuse', result: rejected(decision), ruling, changedArgs };
  if (decision.action === 'ask' && !answer) {
    if (!(await mayAsk(call)))
      return { type: 'refuse', result: errorResult('rejected', TOO_MANY_REQUESTS), ruling };
    const ask = {
      call: call.address,
      tool: call.use.name,
      args,
      decision,
      timeoutMs: policy.approvalTimeoutMs,
    };
    return { type: 'ask', request: await openRequest(run, ask) };
  }

  const { sandbox } = policy;
  const boundary = await sandbox?.boundary([call.runFolder]);
  let effect: Effect;
  try {
    effect = await tool.plan(args, { ...contextOf(call, policy), boundary });
    if (effect.type === 'subagent') await admitSubagent(call);
  } catch (error) {
    return { type: 'refuse', result: errorResult('failed', messageOf(error)), ruling, changedArgs };
  }
  if (sandbox && boundary) effect = await confined(effect, sandbox, boundary);
  return { type: 'run', effect, idempotent: tool.idempotent, ruling, changedArgs };
}

/** The model asked for it before it heard of a move, and counted on files or a path that are gone. */
function isOvertaken({ tenure, address, use }: Call): boolean {
  const from = tenure?.home.restored?.from;
  return (
    from !== undefined &&
    tenure?.move?.seq === address.seq &&
    (tenure.move.lostWork || namesFolder(use.input, from))
  );
}

/** If the sandbox cannot start, this throws before any claim, and the run waits and says why. */
async function confined(effect: Effect, sandbox: Sandbox, boundary: Boundary): Promise<Effect> {
  if (effect.type === 'write') return { ...effect, pinned: true };
  if (effect.type !== 'process') return effect;
  await sandbox.open();
  return { ...effect, confine: (folder) => sandbox.confine(effect, folder, boundary) };
}

/** Validates arguments for a call's tool, and puts them to the rules. */
export async function judge(call: Call, args: unknown, policy: Policy): Promise<Verdict> {
  const { tools } = await call.run.runs.prefixes.get(call.checkpoint.prefix);
  const spec = tools.find(({ name }) => name === call.use.name);
  if (!spec) {
    const names = tools.map(({ name }) => name).join(', ');
    return {
      type: 'invalid',
      problem: `There is no tool called ${shorten(call.use.name, 128)}. The tools are: ${names}.`,
    };
  }
  if (!isJsonObject(args) || nestsDeeperThan(args, MAX_ARGS_DEPTH)) {
    return {
      type: 'invalid',
      problem: `The arguments must be an object, nested at most ${MAX_ARGS_DEPTH} deep.`,
    };
  }
  const tool = policy.toolkit.toolFor(await afterMoves(spec, call));
  const problem = await tool.validate(args);
  if (problem !== undefined) return { type: 'invalid', problem };
  const context = parentOf(call.run.id) ? 'subagent' : 'thread';
  const readable = [call.runFolder, ...skillFolders(tools)];
  return {
    type: 'decided',
    tool,
    args,
    decision: await decide({ tool: spec.name, args, context }, { ...policy, readable }),
  };
}

/** A run's skills were listed by their folders, and those in its workspace have moved with it. */
async function afterMoves(spec: ToolSpec, { run, tenure }: Call): Promise<ToolSpec> {
  const { source } = spec;
  if (!tenure?.home.restored || source.type !== 'builtin' || !source.skills) return spec;
  const from = (await run.homes.read(0))?.workspace ?? tenure.home.restored.from;
  const skills = source.skills.map((skill) => ({
    ...skill,
    folder: rebase(skill.folder, from, tenure.home.workspace),
  }));
  return { ...spec, source: { ...source, skills } };
}

/** The arguments that an answer gives, if they differ from those that were asked about. */
export function changeIn(answer: Answer, { tool, args }: StoredRequest): JsonObject | undefined {
  const given = answer.action === 'approve' ? answer.args : undefined;
  return given && rememberedKey(tool, given) !== rememberedKey(tool, args) ? given : undefined;
}

/** The same for equal calls, whatever the order of their keys. */
export function rememberedKey(tool: string, args: JsonObject): string {
  return sha256(canonicalJson([tool, args]));
}

function contextOf({ run, id, checkpoint }: Call, { workspace, env, settingsFile }: Policy): CallContext {
  return {
    runId: run.id,
    callId: id,
    settingsFile,
    state: () => toolStateAt(run, checkpoint),
    workspace,
    env: { ...toolEnvironment(env), HOLDFAST_RUN_ID: run.id, HOLDFAST_CALL_ID: id },
  };
}

function turnedDown(answer: Exclude<Answer, { action: 'approve' }>): CallResult {
  if (answer.action === 'expire') {
    return errorResult(
      'rejected',
      'This call was rejected, and did not run: its request for approval expired with no answer.',
    );
  }
  const message = answer.message?.trim() ? ` They said: ${answer.message}` : '';
  return errorResult('rejected', `A person rejected this call, so it did not run.${message}`);
}

function rejected({ message, halts, reason }: Decision): CallResult {
  const result = errorResult(
    'rejected',
    `The permission rules rejected this call, so it did not run.${message ? ` ${message}` : ''}`,
  );
  return halts
    ? { ...result, halt: `A call was rejected: ${reason}. Change the rule, or resume with a message.` }
    : result;
}

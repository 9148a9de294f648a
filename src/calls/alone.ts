// One call outside any run, for trying a tool. It takes a run's path, on a store that lasts as long as the call.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import { readIfPresent } from '../base/files.js';
import type { Environment } from '../base/home.js';
import { shortId } from '../base/ids.js';
import type { JsonObject } from '../protocol/json.js';
import { resultText } from '../runs/previews.js';
import { Runs } from '../runs/runs.js';
import type { CallResult } from '../runs/schema.js';
import { advance, writeFirstCheckpoint } from '../runs/steps.js';
import type { SettingsOptions } from '../settings/load.js';
import type { Toolkit } from '../tools/registry.js';
import type { ToolSpec } from '../tools/tool.js';
import { callAt, startFolder, type Call } from './call.js';
import { FULL_OUTPUT, readOutput, toText } from './output.js';
import { planCall } from './plan.js';
import { errorResult } from './results.js';
import { settleCall, type Plan } from './settle.js';
import { readEnd } from './start-files.js';

interface AloneOptions extends SettingsOptions {
  toolkit: Toolkit;
  /** Cancels the call. */
  signal: AbortSignal;
}

export interface Outcome {
  output: string;
  /** A process's own. Otherwise 0 for success, and 1 for failure. */
  exitCode: number;
}

const CANCELLED: Plan = { type: 'refuse', result: errorResult('cancelled', 'The call was cancelled.') };

/** Whoever makes the call has approved it, so only a reject rule stops it. Throws if it is invalid or rejected. */
export async function callAlone(spec: ToolSpec, args: JsonObject, options: AloneOptions): Promise<Outcome> {
  const home = await mkdtemp(join(tmpdir(), 'holdfast-call-'));
  try {
    const call = await openCall(spec, args, { HOLDFAST_HOME: home });
    return await outcomeOf(call, await settle(call, options));
  } finally {
    await rm(home, { recursive: true, force: true, maxRetries: 5 });
  }
}

async function openCall(spec: ToolSpec, input: JsonObject, env: Environment): Promise<Call> {
  const run = (await Runs.open(env)).get(`use-${shortId(8)}`);
  const prefix = await run.runs.prefixes.put({ system: '', tools: [spec] });
  const { seq } = await advance(run, await writeFirstCheckpoint(run, { prefix, content: [] }), {
    position: 'after_model',
    content: [{ type: 'tool_use', id: 'use', name: spec.name, input }],
  });
  return callAt(run, { seq, index: 0 }, env);
}

async function settle(call: Call, options: AloneOptions): Promise<CallResult> {
  const { signal } = options;
  const letGo = new AbortController().signal;
  let cancelling: Promise<unknown> | undefined;
  const cancel = (): void => {
    cancelling = settleCall(call, { plan: async () => CANCELLED, letGo, cancelling: true });
  };
  signal.throwIfAborted();
  signal.addEventListener('abort', cancel);
  try {
    const settled = await settleCall(call, { plan: () => plan(call, options), letGo, cancelling: false });
    if (settled.type !== 'result') throw new Error(`A call outside a run cannot wait (${settled.type}).`);
    return settled.result;
  } finally {
    signal.removeEventListener('abort', cancel);
    await cancelling;
  }
}

async function plan(call: Call, options: AloneOptions): Promise<Plan> {
  const policy = { ...options, runId: call.run.id, allowAll: true, approvalTimeoutMs: undefined };
  const planned = await planCall(call, policy);
  if (planned.type === 'refuse' && planned.result.outcome !== 'failed') {
    const why = planned.ruling ? ` Reason: ${planned.ruling.decision.reason}.` : '';
    throw new HoldfastError('call_refused', resultText(planned.result) + why);
  }
  if (planned.type !== 'run') return planned;
  if (planned.effect.type === 'subagent') {
    throw new HoldfastError(
      'call_refused',
      `${call.use.name} starts a subagent, which needs a run. Ask for it in \`holdfast run\`.`,
    );
  }
  // A person who tries a tool wants to see it die, not to have it started again.
  return { ...planned, idempotent: false };
}

/** The output is given whole, since the file that a shortened result names is about to go. */
async function outcomeOf(call: Call, result: CallResult): Promise<Outcome> {
  const claim = await call.run.newestClaim(call.name);
  const folder = claim ? startFolder(call, claim) : call.runFolder;
  const end = readEnd(folder);
  if (end?.type === 'exit') return { output: toText(readOutput(folder).bytes), exitCode: end.status };
  const whole = end ? undefined : readIfPresent(join(folder, FULL_OUTPUT));
  return { output: whole ? toText(whole) : resultText(result), exitCode: result.isError ? 1 : 0 };
}

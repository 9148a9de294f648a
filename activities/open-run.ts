import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../src/base/errors.js';
import { costOf, DEFAULT_MODEL } from '../src/model/catalog.js';
import { SYSTEM_PROMPT } from '../src/model/system-prompt.js';
import type { Checkpoint } from '../src/protocol/checkpoint.js';
import { parentOf } from '../src/protocol/lineage.js';
import { RunInput, RunOptions, type Reference, type Text } from '../src/protocol/run.js';
import { NO_USAGE } from '../src/protocol/usage.js';
import { addToInbox } from '../src/runs/inbox.js';
import { isBadReference } from '../src/runs/runs.js';
import { Origin, type Execution, type StoredPrefix } from '../src/runs/schema.js';
import { compileSchema, schemaInstructions } from '../src/runs/structured.js';
import { trustWarnings } from '../src/settings/trust/notice.js';
import { SAME_STORE } from '../src/store/store.js';
import { invalidInput, type Attempt } from './attempt.js';
import {
  announceOpening,
  beginTranscript,
  recordExecution,
  removed,
  type OpenedRun,
  type Opener,
  type Terms,
} from './opening.js';
import { settleHere } from './machine.js';
import { confine, prepareSandbox } from './open-sandbox.js';
import { policyOf } from './policy.js';
import { workspaceFor } from './workspace.js';

/** Begins a run, or a new execution of one that has stopped. */
export async function openRun(
  { input: given, ...opener }: Opener & { input: RunInput | Reference },
  first: Attempt,
): Promise<OpenedRun> {
  let attempt = first;
  const { run, toolkit } = attempt;
  const input = 'ref' in given ? await run.runs.load(given.ref, RunInput) : given;
  await checkStore(input, attempt);
  const prompt = input.prompt && (await textOf(input.prompt, attempt));
  const origin = input.origin && (await originOf(input.origin, attempt));
  const voice = await voiceOf(input, origin, attempt);
  const termsAfter = async (previous?: Execution): Promise<Terms> => {
    const options = await admit(input, previous, attempt);
    const place = await workspaceFor({ named: options.workspace, tree: origin?.tree, ...opener }, attempt);
    const confined = await confine(withPaths(options, place.workspace), attempt);
    attempt = await settleHere(place, attempt);
    return {
      ...confined,
      appData: input.appData ?? (input.checkpointResume?.checkpoint ?? origin)?.app_data,
      forkedFrom:
        previous?.forkedFrom ?? (origin?.fork && { runId: origin.fork.runId, seq: origin.fork.seq }),
    };
  };
  const execution = await recordExecution(
    { ...opener, prompt: prompt ?? origin?.prompt ?? '', termsAfter },
    attempt,
  );
  await run.runs.noteStarted(run.id, execution);

  const policy = await policyOf(execution.number, attempt);
  const warnings = [...optionsIgnored(execution, attempt), ...(await trustWarnings(policy))];
  warnings.push(...(await prepareSandbox(execution, policy.sandbox, attempt)));
  if (!(await run.checkpoints.read(0))) {
    if (input.checkpointResume) throw removed(run.id);
    const { specs: tools, skipped, mcpServers } = await toolkit.discover(policy);
    const prefix = { ...voice, tools, mcpServers };
    warnings.push(...(await beginTranscript({ prefix, prompt, origin, execution }, attempt)));
    warnings.push(
      ...skipped
        .filter(({ untrusted }) => !untrusted)
        .map(({ path, reason }) => `Skipped ${path}: ${reason}`),
    );
  } else if (input.checkpointResume) {
    const before = await run.executions.read(execution.number - 1);
    const briefing = isDeepStrictEqual(before?.sandbox, execution.sandbox)
      ? undefined
      : policy.sandbox?.briefing;
    const text = briefing ? [prompt, briefing].filter(Boolean).join('\n\n') : input.prompt;
    if (text) await addToInbox(run, { execution: execution.number, ordinal: 0, text, aside: !prompt });
  }
  return announceOpening(execution, { warnings }, attempt);
}

/** All of the prefix but its tools. A fork keeps its parent's. */
async function voiceOf(
  { systemPrompt = SYSTEM_PROMPT, outputSchema }: RunInput,
  origin: Origin | undefined,
  attempt: Attempt,
): Promise<Omit<StoredPrefix, 'tools'>> {
  if (origin?.fork) return attempt.runs.prefixes.get(origin.fork.prefix);
  const system = await textOf(systemPrompt, attempt);
  if (!outputSchema) return { system };
  return { system: `${system}\n\n${schemaInstructions(outputSchema)}`, outputSchema, subagentSystem: system };
}

/** The options of the new execution, if the input can be used. */
async function admit(
  input: RunInput,
  previous: Execution | undefined,
  attempt: Attempt,
): Promise<RunOptions & { model: string }> {
  const { id } = attempt.run;
  if (parentOf(id))
    throw invalidInput(
      `${id} has the form of a subagent's id. Choose another id, or resume the run that it belongs to.`,
    );
  if (input.checkpointResume) await checkResumable(input.checkpointResume.checkpoint, attempt);
  else if (previous)
    throw invalidInput(
      `A run called ${id} already exists. Choose another id, or resume it with checkpointResume.`,
    );
  if (input.outputSchema) {
    await compileSchema(input.outputSchema).catch((error: unknown) => {
      throw invalidInput(`outputSchema is not a usable JSON Schema: ${messageOf(error)}.`);
    });
  }
  const options = { ...previous?.options, stopAt: undefined, ...RunOptions.parse(input) };
  const { model = DEFAULT_MODEL, maxCost } = options;
  if (maxCost !== undefined && costOf(model, NO_USAGE) === null) {
    throw invalidInput(
      `Holdfast has no price for ${model}, so it cannot keep to a cost limit. Limit the cycles instead.`,
    );
  }
  if (maxCost !== undefined && previous && (await attempt.run.latestCheckpoint()).usage.costUsd === null) {
    throw invalidInput(
      'The run has used a model with no known price, so it cannot keep to a cost limit. Fork it, which counts from zero.',
    );
  }
  return { ...options, model, sandbox: previous?.options.sandbox || options.sandbox };
}

async function checkStore({ store }: RunInput, { runs }: Attempt): Promise<void> {
  if (store === undefined || store === (await runs.identity())) return;
  throw invalidInput(
    `The run's client and its worker have different stores: the worker's is at ${runs.store.name}. ${SAME_STORE}`,
  );
}

async function checkResumable({ run_id, seq, head }: Checkpoint, { run }: Attempt): Promise<void> {
  if (run_id !== run.id) {
    throw invalidInput(
      `That checkpoint belongs to run ${run_id}. Start the workflow with that id to resume it, or fork that run.`,
    );
  }
  if ((await run.checkpoints.read(seq))?.head !== head) {
    throw invalidInput(`This worker's store does not have checkpoint ${seq} of run ${run_id}. ${SAME_STORE}`);
  }
}

function withPaths(options: RunOptions & { model: string }, workspace: string): Execution['options'] {
  const { kits, settingsFile } = options;
  return {
    ...options,
    workspace,
    kits: kits?.map((kit) => resolve(workspace, kit)),
    settingsFile: settingsFile && resolve(workspace, settingsFile),
  };
}

function optionsIgnored({ options }: Execution, { trustClients, allowAll }: Attempt): string[] {
  if (!options.dangerouslyAllowAll || trustClients || allowAll) return [];
  return [
    'The run asks to allow every call, but its worker does not trust clients (--trust-clients), so the rules apply.',
  ];
}

function textOf(text: Text, { runs }: Attempt): Promise<string> {
  return runs.text(text).catch((error: unknown) => {
    if (!isBadReference(error)) throw error;
    throw invalidInput(`A reference in the input does not lead to text. ${messageOf(error)}`);
  });
}

function originOf({ ref }: Reference, { runs }: Attempt): Promise<Origin> {
  return runs.load(ref, Origin).catch((error: unknown) => {
    if (!isBadReference(error)) throw error;
    throw invalidInput(
      `The input's origin is no fork or snapshot in this worker's store. ${messageOf(error)}`,
    );
  });
}

import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Context } from '@temporalio/activity';
import { messageOf } from '../src/base/errors.js';
import { unless } from '../src/base/files.js';
import { shorten } from '../src/base/text.js';
import { now } from '../src/base/time.js';
import { costOf, DEFAULT_MODEL } from '../src/model/catalog.js';
import { SYSTEM_PROMPT } from '../src/model/system-prompt.js';
import type { Checkpoint, Step } from '../src/protocol/checkpoint.js';
import { RunOptions, type RunInput } from '../src/protocol/run.js';
import { NO_USAGE } from '../src/protocol/usage.js';
import { addToInbox, unreadAt } from '../src/runs/inbox.js';
import { previewText } from '../src/runs/previews.js';
import type { Execution } from '../src/runs/schema.js';
import { stepAt, writeFirstCheckpoint } from '../src/runs/steps.js';
import { trustWarnings } from '../src/settings/trust/notice.js';
import { invalidInput, type Attempt } from './attempt.js';
import { policyOf } from './policy.js';

const TITLE_CHARACTERS = 200;

export interface OpenRunInput {
  input: RunInput;
  openedBy: string;
  temporalRunId: string;
}

export interface OpenedRun {
  execution: number;
  step: Step;
  unread: boolean;
  searchable: boolean;
}

/** Begins a run, or a new execution of one that has stopped. */
export async function openRun(request: OpenRunInput, attempt: Attempt): Promise<OpenedRun> {
  const { run, searchable } = attempt;
  const { prompt: given, checkpointResume } = request.input;
  const prompt = given === undefined ? '' : await run.runs.text(given).catch(refuseReference);
  const execution = await recordExecution(request, prompt, attempt);
  await run.runs.noteStarted(run.id, execution);
  await run.retries.clear();

  const warnings = optionsIgnored(execution, attempt);
  warnings.push(...(await trustWarnings(await policyOf(execution.number, attempt))));
  if (!(await run.checkpoints.read(0))) {
    warnings.push(...(await freeze(execution, prompt, attempt)));
  } else if (checkpointResume && given !== undefined) {
    await addToInbox(run, { execution: execution.number, ordinal: 0, text: given });
  }

  const checkpoint = await run.latestCheckpoint();
  const { model, workspace } = execution.options;
  const tools = (await run.runs.prefixes.get(checkpoint.prefix)).tools.map(({ name }) => name);
  await run.emit({ type: 'run_start', execution: execution.number, model, workspace, tools, warnings });
  if (checkpoint.seq === 0) {
    await run.emit({
      type: 'prompt',
      seq: 0,
      message: checkpoint.head,
      preview: previewText(prompt || execution.title),
    });
  }
  const unread = (await unreadAt(run, checkpoint)).length > 0;
  return { execution: execution.number, step: await stepAt(run, checkpoint), unread, searchable };
}

async function recordExecution(request: OpenRunInput, prompt: string, attempt: Attempt): Promise<Execution> {
  const { run } = attempt;
  const { input, openedBy, temporalRunId } = request;
  const previous = await run.executions.latest();
  if (previous?.openedBy === openedBy) return previous;

  if (input.checkpointResume) {
    await checkResumable(input.checkpointResume.checkpoint, attempt);
  } else if (previous && (await run.checkpoints.read(0))) {
    throw invalidInput(
      `A run called ${run.id} already exists. Choose another id, or resume it with checkpointResume.`,
    );
  }
  const kept = input.checkpointResume && previous;
  const execution = await run.executions.write((previous?.number ?? -1) + 1, {
    number: (previous?.number ?? -1) + 1,
    openedBy,
    temporalRunId,
    taskQueue: Context.current().info.taskQueue,
    options: resolveOptions({ ...kept?.options, ...RunOptions.parse(input) }, attempt),
    title: kept?.title ?? shorten(prompt.trim(), TITLE_CHARACTERS),
    createdAt: kept?.createdAt ?? now(),
    startedAt: now(),
  });
  // Only a straggler from a terminated workflow can have taken that number.
  return execution.openedBy === openedBy ? execution : recordExecution(request, prompt, attempt);
}

async function checkResumable({ run_id, seq, head }: Checkpoint, { run }: Attempt): Promise<void> {
  if (run_id !== run.id) {
    throw invalidInput(
      `That checkpoint belongs to run ${run_id}. Start the workflow with that id to resume it.`,
    );
  }
  if ((await run.checkpoints.read(seq))?.head !== head) {
    throw invalidInput(
      `This worker's store does not have checkpoint ${seq} of run ${run_id}. Use a worker with the HOLDFAST_HOME that the run had.`,
    );
  }
}

function resolveOptions(options: RunOptions, attempt: Attempt): Execution['options'] {
  const workspace = resolve(attempt.workspace, options.workspace ?? '.');
  if (
    !unless(['ENOENT', 'ENOTDIR', 'EACCES', 'ELOOP', 'ENAMETOOLONG', 'ERR_INVALID_ARG_VALUE'], () =>
      statSync(workspace).isDirectory(),
    )
  ) {
    throw invalidInput(
      `The workspace ${workspace} is not a folder on the worker's machine. Create it, or name another.`,
    );
  }
  const model = options.model ?? DEFAULT_MODEL;
  if (options.maxCost !== undefined && costOf(model, NO_USAGE) === null) {
    throw invalidInput(
      `Holdfast has no price for ${model}, so it cannot keep to a cost limit. Limit the cycles instead.`,
    );
  }
  return {
    ...options,
    workspace,
    model,
    settingsFile: options.settingsFile && resolve(workspace, options.settingsFile),
  };
}

function optionsIgnored({ options }: Execution, { trustClients, allowAll }: Attempt): string[] {
  if (!options.dangerouslyAllowAll || trustClients || allowAll) return [];
  return [
    'The run asks to allow every call, but its worker does not trust clients (--trust-clients), so the rules apply.',
  ];
}

/** Fixes the system prompt and the tool list, and writes checkpoint 0. Returns warnings for a person. */
async function freeze({ number, options }: Execution, prompt: string, attempt: Attempt): Promise<string[]> {
  const { run, toolkit } = attempt;
  const { workspace } = options;
  const { specs, skipped } = await toolkit.discover(await policyOf(number, attempt));
  const prefix = await run.runs.prefixes.put({ system: SYSTEM_PROMPT, tools: specs });
  // The path is here and not in the system prompt, so that runs in different folders share a cached prefix.
  const surroundings = `<environment>\nWorkspace: ${workspace}\nPlatform: ${process.platform}\n</environment>`;
  const content = [prompt, surroundings].map((text) => ({ type: 'text', text }));
  await writeFirstCheckpoint(run, { prefix, content });
  return skipped
    .filter(({ untrusted }) => !untrusted)
    .map(({ path, reason }) => `Skipped the tool ${path}: ${reason}`);
}

function refuseReference(error: unknown): never {
  throw invalidInput(`The prompt's reference does not lead to text. ${messageOf(error)}`);
}

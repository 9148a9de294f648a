// What opening a run and opening a subagent have in common.
import { Context } from '@temporalio/activity';
import { shorten } from '../src/base/text.js';
import { now } from '../src/base/time.js';
import { openingInstructions } from '../src/instructions/opening.js';
import { textOf } from '../src/model/messages.js';
import type { Step } from '../src/protocol/checkpoint.js';
import type { EventBody } from '../src/protocol/events.js';
import { unreadAt } from '../src/runs/inbox.js';
import { previewText } from '../src/runs/previews.js';
import type { Execution, StoredPrefix } from '../src/runs/schema.js';
import { stepAt, writeFirstCheckpoint } from '../src/runs/steps.js';
import type { Attempt } from './attempt.js';
import { policyOf } from './policy.js';

const TITLE_CHARACTERS = 200;

export interface Opener {
  openedBy: string;
  temporalRunId: string;
}

export interface OpenedRun {
  execution: number;
  step: Step;
  unread: boolean;
  searchable: boolean;
}

interface Beginning extends Opener {
  prompt: string;
  /** Given the execution before, if any. It throws to refuse. */
  optionsAfter: (previous: Execution | undefined) => Promise<Execution['options']>;
}

export async function recordExecution(beginning: Beginning, attempt: Attempt): Promise<Execution> {
  const { run } = attempt;
  const { openedBy, temporalRunId, prompt, optionsAfter } = beginning;
  const previous = await run.executions.latest();
  if (previous?.openedBy === openedBy) return previous;

  // An execution that ended before checkpoint 0 has left nothing to go on from.
  const kept = (await run.checkpoints.read(0)) && previous;
  const number = (previous?.number ?? -1) + 1;
  const execution = await run.executions.write(number, {
    number,
    openedBy,
    temporalRunId,
    taskQueue: Context.current().info.taskQueue,
    options: await optionsAfter(kept),
    title: kept?.title ?? shorten(prompt.trim(), TITLE_CHARACTERS),
    createdAt: previous?.createdAt ?? now(),
    startedAt: now(),
  });
  // Only a straggler from a terminated workflow can have taken that number.
  return execution.openedBy === openedBy ? execution : recordExecution(beginning, attempt);
}

/** Freezes the prefix and writes checkpoint 0. Returns warnings for a person. */
export async function beginTranscript(
  { prefix, prompt, execution }: { prefix: StoredPrefix; prompt: string; execution: Execution },
  attempt: Attempt,
): Promise<string[]> {
  const { run } = attempt;
  const policy = await policyOf(execution.number, attempt);
  // These are here and not in the system prompt, so that runs in different folders share a cached prefix.
  const surroundings = `<environment>\nWorkspace: ${policy.workspace}\nPlatform: ${process.platform}\n</environment>`;
  const instructions = await openingInstructions(policy);
  const content = [prompt, surroundings, instructions.text]
    .filter(Boolean)
    .map((text) => ({ type: 'text', text }));
  await writeFirstCheckpoint(run, { prefix: await run.runs.prefixes.put(prefix), content });
  return instructions.warnings;
}

type StartDetails = Pick<Extract<EventBody, { type: 'run_start' }>, 'warnings' | 'parent'>;

export async function announceOpening(
  { number, options }: Execution,
  details: StartDetails,
  attempt: Attempt,
): Promise<OpenedRun> {
  const { run, searchable } = attempt;
  await run.retries.clear();
  const checkpoint = await run.latestCheckpoint();
  const { tools, mcpServers } = await run.runs.prefixes.get(checkpoint.prefix);
  const { model, workspace } = options;
  await run.emit({
    type: 'run_start',
    execution: number,
    model,
    workspace,
    tools: tools.map(({ name }) => name),
    mcpServers,
    ...details,
  });
  if (checkpoint.seq === 0) {
    const { content } = await run.runs.messages.get(checkpoint.head);
    await run.emit({
      type: 'prompt',
      seq: 0,
      message: checkpoint.head,
      preview: previewText(textOf(content.slice(0, 1))),
    });
  }
  const unread = (await unreadAt(run, checkpoint)).length > 0;
  return { execution: number, step: await stepAt(run, checkpoint), unread, searchable };
}

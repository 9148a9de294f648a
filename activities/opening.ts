// What opening a run and opening a subagent have in common.
import { isDeepStrictEqual } from 'node:util';
import { shorten } from '../src/base/text.js';
import { now } from '../src/base/time.js';
import type { Policy } from '../src/calls/plan.js';
import { openingInstructions } from '../src/instructions/opening.js';
import { surroundings, textOf } from '../src/model/messages.js';
import type { Boundary, Checkpoint, Step } from '../src/protocol/checkpoint.js';
import type { EventBody } from '../src/protocol/events.js';
import type { Route } from '../src/protocol/home.js';
import { unreadAt } from '../src/runs/inbox.js';
import { continueTranscript } from '../src/runs/origin.js';
import { previewText } from '../src/runs/previews.js';
import { beginScanAt, finishScan } from '../src/runs/scans.js';
import { REMOVAL, type Execution, type Origin, type StoredPrefix } from '../src/runs/schema.js';
import { stepAt, writeFirstCheckpoint } from '../src/runs/steps.js';
import type { StoredRun } from '../src/runs/stored-run.js';
import { invalidInput, type Attempt } from './attempt.js';
import { routeTo } from './machine.js';
import { policyOf } from './policy.js';

const TITLE_CHARACTERS = 200;

export interface Opener {
  openedBy: string;
  temporalRunId: string;
  taskQueue: string;
}

export interface OpenedRun {
  execution: number;
  step: Step;
  unread: boolean;
  searchable: boolean;
  stopAt: Boundary[];
  route?: Route;
  /** Whether the run waits for a machine that is away. */
  waits?: boolean;
}

export type Terms = Pick<Execution, 'options' | 'sandbox' | 'appData' | 'forkedFrom'>;

interface Beginning extends Opener {
  prompt: string;
  /** Given the execution before, if any. It throws to refuse. */
  termsAfter: (previous: Execution | undefined) => Promise<Terms>;
}

export async function recordExecution(beginning: Beginning, attempt: Attempt): Promise<Execution> {
  const { run } = attempt;
  const { openedBy, temporalRunId, taskQueue, prompt, termsAfter } = beginning;
  const latest = await run.executions.latest();
  const previous = latest && (await run.placed(latest));
  if (previous?.openedBy === openedBy) return previous;

  if (previous?.openedBy === REMOVAL) throw removed(run.id);

  // An execution that ended before checkpoint 0 has left nothing to go on from.
  const kept = (await run.checkpoints.read(0)) && previous;
  const number = (previous?.number ?? -1) + 1;
  const execution = await run.executions.write(number, {
    number,
    openedBy,
    temporalRunId,
    taskQueue,
    ...(await termsAfter(kept)),
    title: kept?.title ?? shorten(prompt.trim(), TITLE_CHARACTERS),
    createdAt: previous?.createdAt ?? now(),
    startedAt: now(),
  });
  // Only a straggler from a terminated workflow can have taken that number.
  return execution.openedBy === openedBy ? execution : recordExecution(beginning, attempt);
}

interface Transcript {
  prefix: StoredPrefix;
  execution: Execution;
  /** After an origin, it is the next message. */
  prompt: string | undefined;
  origin?: Origin;
}

/** Freezes the prefix and writes checkpoint 0. Returns warnings for a person. */
export async function beginTranscript(
  { execution, prompt, origin, ...given }: Transcript,
  attempt: Attempt,
): Promise<string[]> {
  const { run } = attempt;
  const policy = await policyOf(execution.number, attempt);
  const { workspace, sandbox } = policy;
  const place = surroundingsOf(policy);
  const instructions = await openingInstructions(
    { ...policy, boundary: await sandbox?.boundary() },
    sandbox?.instructions,
  );
  const opening = [origin?.prompt ?? prompt, place, instructions.text]
    .filter(Boolean)
    .map((text) => ({ type: 'text', text }));
  const prefix = await run.runs.prefixes.put(given.prefix);
  const app_data = execution.appData ?? {};
  if (origin) {
    const [first] = origin.fork ? [] : await run.runs.transcript(origin.head);
    const news = [
      sandbox &&
        !isDeepStrictEqual(sandbox.profile, origin.sandbox) &&
        (origin.fork ? sandbox.briefing : place),
      first && !first.content.some(({ text }) => text === instructions.text) && instructions.text,
    ].filter((text): text is string => Boolean(text));
    const continuation = { news, prefix, opening, workspace, execution: execution.number, message: prompt };
    await continueTranscript(run, { ...continuation, origin: { ...origin, app_data } });
  } else {
    await writeFirstCheckpoint(run, { prefix, app_data, content: opening });
  }
  return instructions.warnings;
}

/** These are in a message and not in the system prompt, so that runs in different folders share a cached prefix. */
export function surroundingsOf({ workspace, sandbox }: Pick<Policy, 'workspace' | 'sandbox'>): string {
  return surroundings([
    `Workspace: ${workspace}`,
    `Platform: ${process.platform}`,
    ...(sandbox ? [sandbox.description] : []),
  ]);
}

type StartDetails = Pick<Extract<EventBody, { type: 'run_start' }>, 'warnings' | 'parent'>;

export async function announceOpening(
  execution: Execution,
  details: StartDetails,
  attempt: Attempt,
): Promise<OpenedRun> {
  const { run, searchable, env, tenure } = attempt;
  const { number, options } = execution;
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
  if (checkpoint.seq === 0) await run.emit(await firstEvent(run, checkpoint));
  // In a fleet, a run can be taken over only once its files are in the store.
  if (tenure) await finishScan(run, checkpoint, { execution, env });
  else beginScanAt(run, checkpoint, { execution, env });
  const step = await stepAt(run, checkpoint);
  const unread = (await unreadAt(run, checkpoint)).some(({ aside }) => !(aside && step.stop));
  return {
    execution: number,
    step,
    unread,
    searchable,
    stopAt: [options.stopAt ?? []].flat(),
    route: tenure && routeTo(tenure.home, attempt.fleet),
    waits: options.takeover === false || undefined,
  };
}

/** A fork may begin at a reply, which watchers need in order to make sense of its calls. */
async function firstEvent(
  run: StoredRun,
  { position, head: message, usage, reply }: Checkpoint,
): Promise<EventBody> {
  if (position === 'after_model')
    return {
      type: 'model_end',
      seq: 0,
      message,
      usage,
      reply: { stopReason: reply?.stop_reason ?? 'end_turn', usage },
    };
  const { content } = await run.runs.messages.get(message);
  const words = content.filter(({ type }) => type === 'text').slice(0, 1);
  return { type: 'prompt', seq: 0, message, preview: previewText(textOf(words)) };
}

export function removed(runId: string): Error {
  return invalidInput(
    `Run ${runId} is being removed by gc. Run \`holdfast gc\` to finish that, and start a new run.`,
  );
}

// The MAID inspector reads durations and token counts out of free text, so the wording here is its format.
import { sha256 } from '../base/hash.js';
import { textOf, type ContentBlock } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { NO_USAGE, totalTokens, type Usage } from '../protocol/usage.js';
import { previewText, resultText, summarizeArgs } from '../runs/previews.js';
import type { Execution } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { PastCall } from '../runs/timeline.js';
import { pastOf, type Turn } from './past.js';

type Label =
  | '__INVOCATION_START__'
  | '__INVOCATION_END__'
  | 'Content'
  | 'Reasoning'
  | 'Tool Calls'
  | 'Timing'
  | 'Token Usage'
  | 'Error'
  | 'Custom';

interface Row {
  at: string;
  title: string;
  children: Partial<Record<Label, string>>;
}

export interface MaidEvent {
  ts: number;
  data: string;
  inspectionEvent: { message: string; invocationId: string; children: { label: string; data: string }[] };
}

/** By time, with one invocation for the run and one for each subagent. What a fork inherited is not among them. */
export async function eventsOf(run: StoredRun, past: Turn[]): Promise<MaidEvent[]> {
  const own = past.filter((turn) => turn.run.id === run.id);
  const rows = own.flatMap((turn, at) => rowsOf(turn, own[at - 1]?.checkpoint, own[at + 1]?.checkpoint));
  const invocations = [(await withExecutions(run, rows)).map((row) => eventOf(row, run.id))];
  for (const { subagent } of own.flatMap(({ calls }) => calls)) {
    if (subagent) invocations.push(await eventsOf(subagent, await pastOf(subagent)));
  }
  return invocations.flat().sort((a, b) => a.ts - b.ts);
}

export function promptTokens(usage: Usage): number {
  return totalTokens(usage) - usage.outputTokens;
}

function eventOf({ at, title, children }: Row, runId: string): MaidEvent {
  return {
    ts: Date.parse(at),
    data: title,
    inspectionEvent: {
      message: title,
      // The inspector shows an id's first eight characters, which a run shares with its subagents.
      invocationId: `${sha256(runId).slice(0, 8)}-${runId}`,
      children: Object.entries(children).flatMap(([label, data]) =>
        data === undefined ? [] : [{ label, data }],
      ),
    },
  };
}

/** Marks each start and stop, so that a failure still shows after a resume and the time between is no latency. */
async function withExecutions(run: StoredRun, rows: Row[]): Promise<Row[]> {
  const starts: Row[] = [];
  const stops: Row[] = [];
  const times = rows.map(({ at }) => at).sort();
  const { number: newest } = await run.latestExecution();
  for (let number = 0, passed = 0; number <= newest; number++) {
    const execution = await run.execution(number);
    const next = (await run.executions.read(number + 1))?.startedAt;
    const title = startTitle(run.id, execution);
    starts.push({ at: execution.startedAt, title, children: { __INVOCATION_START__: '' } });

    const stop = await run.stops.read(number);
    if (!stop) continue;
    // A stop has no time of its own. It is put at the last thing that is known to have come before it.
    while (passed < times.length && (next === undefined || (times[passed] ?? next) < next)) passed++;
    const at = [times[passed - 1] ?? '', stop.checkpoint.created_at, execution.startedAt].reduce(later);
    const { stopReason, detail = stopReason } = stop;
    const failure = stopReason === 'end_turn' || stopReason === 'checkpoint' ? undefined : detail;
    stops.push({ at, title: `End: ${stopReason}`, children: { __INVOCATION_END__: '', Error: failure } });
  }
  return [...starts, ...rows, ...stops];
}

function startTitle(runId: string, { number, forkedFrom }: Execution): string {
  if (number > 0) return `Resume of ${runId}`;
  return `Start of ${runId}${forkedFrom ? `, forked from ${forkedFrom.runId} at ${forkedFrom.seq}` : ''}`;
}

function rowsOf({ checkpoint, message, calls }: Turn, before?: Checkpoint, after?: Checkpoint): Row[] {
  if (!checkpoint) return [];
  const answeredAt = (after ?? checkpoint).created_at;
  return [
    messageRow(checkpoint, message.content, before?.usage ?? NO_USAGE),
    ...calls.flatMap((call) => [requestRow(call), callRow(call, answeredAt)]),
  ].filter((row) => row !== undefined);
}

function messageRow(checkpoint: Checkpoint, content: ContentBlock[], spent: Usage): Row | undefined {
  const { seq, position, created_at: at, reply, usage } = checkpoint;
  const text = textOf(content);
  if (position === 'after_compaction')
    return { at, title: 'Compacted', children: { Custom: text, 'Token Usage': tokens(usage, spent) } };
  if (position !== 'after_model')
    return text === '' ? undefined : { at, title: `User: ${previewText(text)}`, children: { Custom: text } };

  const title = `Model: ${previewText(text) || (reply?.stop_reason ?? 'no text')}`;
  // The reply that a fork or a snapshot begins at was timed and paid for by another run.
  if (seq === 0) return { at, title, children: { Custom: text } };
  const thinking = content.flatMap((block) => (typeof block.thinking === 'string' ? [block.thinking] : []));
  const children = {
    Content: text,
    Reasoning: previewText(thinking.join('\n\n').trim()) || undefined,
    Timing: timing(reply?.asked_at, at),
    'Token Usage': tokens(usage, spent),
  };
  return { at: reply?.asked_at ?? at, title, children };
}

function requestRow({ use, request, answer: stored, result }: PastCall): Row | undefined {
  if (!request) return undefined;
  const { action, by } = stored?.answer ?? { action: result ? 'never answered' : 'no answer yet' };
  return {
    at: request.createdAt,
    title: `Approval of ${titleOf(use)}`,
    children: {
      Custom: `${request.reason}\n${action}${by ? ` by ${by}` : ''}`,
      Timing: timing(request.createdAt, stored?.at),
    },
  };
}

/** A call of a reply that was cut off has a result and no claim. */
function callRow({ use, claim, result }: PastCall, answeredAt: string): Row | undefined {
  if (!claim && !result) return undefined;
  const told = result && resultText(result);
  return {
    at: claim?.at ?? answeredAt,
    title: titleOf(use),
    children: {
      'Tool Calls': JSON.stringify([{ name: use.name, args: claim?.changedArgs ?? use.input, result: told }]),
      Timing: timing(claim?.at, result?.at),
      Error: result?.isError ? told : undefined,
    },
  };
}

function titleOf({ name, input }: PastCall['use']): string {
  return `${name} ${summarizeArgs(input)}`.trimEnd();
}

/** The inspector takes `0ms` for no timing, and would stretch the bar to the next event. */
function timing(from: string | undefined, to: string | undefined): string | undefined {
  if (!from || !to) return undefined;
  const elapsed = Date.parse(to) - Date.parse(from);
  return elapsed > 0 ? `${elapsed}ms` : '<1ms';
}

/** What one step added to the totals. */
function tokens(after: Usage, before: Usage): string {
  const prompt = promptTokens(after) - promptTokens(before);
  return `Prompt: ${prompt} • Model output: ${after.outputTokens - before.outputTokens}`;
}

function later(a: string, b: string): string {
  return a > b ? a : b;
}

// The MAID inspector reads durations and token counts out of free text, so the wording here is its format.
import { sha256 } from '../base/hash.js';
import { now } from '../base/time.js';
import { contextWindow } from '../model/catalog.js';
import { textOf } from '../model/messages.js';
import type { JsonObject } from '../protocol/json.js';
import { totalTokens, type Usage } from '../protocol/usage.js';
import { previewText, resultText, summarizeArgs } from '../runs/previews.js';
import { spentAt } from '../runs/spending.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { PastCall } from '../runs/timeline.js';
import { endingOf, pastOf, type Turn } from './past.js';

type Children = Record<string, string | undefined>;

interface Event {
  at: string;
  title: string;
  children: Children;
}

export async function maidOf(run: StoredRun): Promise<JsonObject> {
  const latest = await run.latestCheckpoint();
  const { system, tools } = await run.runs.prefixes.get(latest.prefix);
  const { model } = (await run.latestExecution()).options;
  const usage = await spentAt(run, latest);
  const past = await pastOf(run);
  return {
    version: '1.0',
    exportedAt: now(),
    model,
    tokenUsage: {
      totalTokens: totalTokens(usage),
      promptTokens: promptTokens(usage),
      modelOutputTokens: usage.outputTokens,
      contextLimit: contextWindow(model),
    },
    tools: tools.map(({ name, description, inputSchema }) => ({
      type: 'function',
      function: { name, description, parameters: inputSchema },
    })),
    context: [{ role: 'system', content: system }, ...past.flatMap(contextOf)],
    events: (await eventsOf(run, past)).sort((a, b) => a.ts - b.ts),
  };
}

/** The import turns each run of white space in the file into one space, inside strings too. Escapes survive it. */
export function maidText(snapshot: JsonObject): string {
  return JSON.stringify(snapshot).replace(
    /(?<= ) |[^\S ]/g,
    (space) => `\\u${space.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A message with calls shows only those, so its text is a message of its own. */
function contextOf({ message: { role, content }, calls }: Turn): JsonObject[] {
  const text = textOf(content);
  const tool_calls = calls.map(({ use }) => ({
    id: use.id,
    type: 'function',
    function: { name: use.name, arguments: JSON.stringify(use.input) },
  }));
  return [
    ...(text === '' ? [] : [{ role, content: text }]),
    ...(calls.length === 0 ? [] : [{ role, content: '', tool_calls }]),
    ...calls.flatMap(({ use, result }) =>
      result ? [{ role: 'tool', tool_call_id: use.id, content: resultText(result) }] : [],
    ),
  ];
}

/** One invocation for the run, and one for each subagent. */
async function eventsOf(run: StoredRun, past: Turn[]): Promise<({ ts: number } & JsonObject)[]> {
  const body = past.flatMap((turn) => [...turnEvents(turn), ...turn.calls.flatMap(callEvents)]);
  const times = [
    (await run.checkpoint(0)).created_at,
    ...body.map(({ at }) => at),
    (await run.latestCheckpoint()).created_at,
  ].sort();
  const ending = await endingOf(run);
  const failure =
    ending?.stopReason === 'end_turn' || ending?.stopReason === 'checkpoint' ? undefined : ending;
  const events: Event[] = [
    { at: times[0] ?? now(), title: `Start of ${run.id}`, children: { __INVOCATION_START__: '' } },
    ...body,
  ];
  if (ending) {
    const children = { __INVOCATION_END__: '', Error: failure && (failure.detail ?? failure.stopReason) };
    events.push({ at: times.at(-1) ?? now(), title: `End: ${ending.stopReason}`, children });
  }

  // The inspector shows an id's first eight characters.
  const invocationId = `${sha256(run.id).slice(0, 8)}-${run.id}`;
  let shown = events.map(({ at, title, children }): { ts: number } & JsonObject => ({
    ts: Date.parse(at),
    data: title,
    inspectionEvent: {
      message: title,
      invocationId,
      children: Object.entries(children).flatMap(([label, data]) =>
        data === undefined ? [] : [{ label, data }],
      ),
    },
  }));
  for (const { subagent } of past.flatMap(({ calls }) => calls)) {
    if (subagent) shown = shown.concat(await eventsOf(subagent, await pastOf(subagent)));
  }
  return shown;
}

function turnEvents({ checkpoint, message: { content } }: Turn): Event[] {
  if (!checkpoint) return [];
  const { position, created_at, reply } = checkpoint;
  const text = textOf(content);
  if (position === 'after_compaction')
    return [{ at: created_at, title: 'Compacted', children: { Custom: text } }];
  if (position !== 'after_model' || !reply)
    return text === ''
      ? []
      : [{ at: created_at, title: `User: ${previewText(text)}`, children: { Custom: text } }];

  const thinking = content
    .flatMap((block) => (typeof block.thinking === 'string' ? [block.thinking] : []))
    .join('\n\n');
  // A fork's first reply was timed in its parent.
  const asked = checkpoint.seq === 0 ? undefined : reply.asked_at;
  const children = {
    Content: text,
    Reasoning: thinking || undefined,
    Timing: timing(asked, created_at),
    'Token Usage': `Prompt: ${promptTokens(reply.usage)} • Model output: ${reply.usage.outputTokens}`,
  };
  return [{ at: asked ?? created_at, title: `Model: ${previewText(text) || reply.stop_reason}`, children }];
}

function callEvents({ use, claim, result, request, answer }: PastCall): Event[] {
  const title = `${use.name} ${summarizeArgs(use.input)}`;
  const waited = request && {
    at: request.createdAt,
    title: `Approval of ${title}`,
    children: {
      Custom: `${request.reason}: ${answer?.answer.action ?? 'no answer yet'}`,
      Timing: timing(request.createdAt, answer?.at),
    },
  };
  const ran = claim && {
    at: claim.at,
    title,
    children: {
      'Tool Calls': JSON.stringify([
        { name: use.name, args: claim.changedArgs ?? use.input, result: result && resultText(result) },
      ]),
      Timing: timing(claim.at, result?.at),
      Error: result?.isError ? resultText(result) : undefined,
    },
  };
  return [waited, ran].filter((event) => event !== undefined);
}

function timing(from: string | undefined, to: string | undefined): string | undefined {
  return from && to && `${Math.max(0, Date.parse(to) - Date.parse(from))}ms`;
}

function promptTokens(usage: Usage): number {
  return totalTokens(usage) - usage.outputTokens;
}

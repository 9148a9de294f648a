// A snapshot for the MAID inspector.
import { escapeUnits } from '../base/text.js';
import { now } from '../base/time.js';
import { contextWindow } from '../model/catalog.js';
import { textOf } from '../model/messages.js';
import type { JsonObject } from '../protocol/json.js';
import { totalTokens } from '../protocol/usage.js';
import { resultText } from '../runs/previews.js';
import { spentAt } from '../runs/spending.js';
import type { StoredRun } from '../runs/stored-run.js';
import { eventsOf, promptTokens } from './maid-events.js';
import { pastOf, type Turn } from './past.js';

export async function maidOf(run: StoredRun): Promise<JsonObject> {
  const latest = await run.latestCheckpoint();
  const { system, tools } = await run.runs.prefixes.get(latest.prefix);
  const { model } = (await run.latestExecution()).options;
  const usage = await spentAt(run, latest);
  const past = await pastOf(run, latest.seq);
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
    context: [{ role: 'system', content: system }, ...past.flatMap(messagesOf)],
    events: await eventsOf(run, past),
  };
}

/** The import turns each run of white space in the file into one space, inside strings too. Escapes survive it. */
export function maidText(snapshot: JsonObject): string {
  return JSON.stringify(snapshot).replace(/(?<= ) |[^\S ]/g, escapeUnits);
}

/** A message with calls shows only those, so its text is a message of its own. */
function messagesOf({ message: { role, content }, calls }: Turn): JsonObject[] {
  const text = textOf(
    content.map((block) => (block.type === 'image' ? { type: 'text', text: '[image]' } : block)),
  );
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

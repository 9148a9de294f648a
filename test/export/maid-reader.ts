// What the MAID inspector makes of a file, by its rules for importing and drawing one.
import * as z from 'zod';

const Event = z.object({
  ts: z.int(),
  data: z.string(),
  inspectionEvent: z.object({
    message: z.string(),
    invocationId: z.string(),
    children: z.array(z.object({ label: z.string(), data: z.string() })),
  }),
});
const Call = z.object({
  id: z.string(),
  type: z.literal('function'),
  function: z.object({ name: z.string(), arguments: z.string() }),
});
const Snapshot = z.object({
  version: z.literal('1.0'),
  exportedAt: z.iso.datetime(),
  model: z.string(),
  tokenUsage: z.looseObject({ totalTokens: z.number() }),
  tools: z.array(z.object({ type: z.literal('function'), function: z.object({ name: z.string() }) })),
  context: z.array(z.object({ role: z.string(), content: z.string(), tool_calls: z.array(Call).optional() })),
  events: z.array(Event),
});

function rowOf({ ts, data: title, inspectionEvent: { invocationId, children } }: z.infer<typeof Event>) {
  const child = (label: string) => children.find((each) => each.label === label)?.data;
  const [, amount, unit] = /(\d+(?:\.\d+)?)\s*(ms|s)/i.exec(child('Timing') ?? '') ?? [];
  const counts = [/Prompt: (\d+)/, /Model output: (\d+)/].map(
    (phrase) => phrase.exec(child('Token Usage') ?? '')?.[1],
  );
  const calls = child('Tool Calls');
  return {
    ts,
    title,
    child,
    group: invocationId.slice(0, 8),
    /** Zero counts as no timing. */
    ms: Number(amount) * (unit?.toLowerCase() === 's' ? 1000 : 1) || undefined,
    badge: counts.every(Boolean) ? Number(counts[0]) + Number(counts[1]) : undefined,
    tool: calls && ([JSON.parse(calls)].flat()[0].name as string),
    isModel: calls === undefined && (child('Content') ?? child('Reasoning')) !== undefined,
    error: child('Error'),
  };
}

export function importMaid(text: string) {
  const { events, context, ...snapshot } = Snapshot.parse(JSON.parse(text.replace(/\s+/g, ' ')));
  const rows = events.map(rowOf);
  return {
    ...snapshot,
    rows,
    titles: rows.map(({ title }) => title),
    toolBars: rows.filter(({ tool }) => tool),
    modelBars: rows.filter(({ isModel }) => isModel),
    badgeTotal: rows.reduce((sum, { badge = 0 }) => sum + badge, 0),
    /** A message with calls shows only those. */
    chat: context.map(
      ({ role, content, tool_calls }) =>
        `${role}: ${tool_calls?.map((call) => call.function.name).join(' ') ?? content}`,
    ),
  };
}

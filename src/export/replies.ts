// A run's model replies, for `replay` in holdfast/testing.
import * as z from 'zod';
import { JsonObject } from '../protocol/json.js';
import type { StoredRun } from '../runs/stored-run.js';
import { pastOf } from './past.js';

const Block = z.discriminatedUnion('type', [
  z.object({ type: z.literal('text'), text: z.string() }),
  z.object({ type: z.literal('thinking'), thinking: z.string() }),
  z.object({ type: z.literal('redacted_thinking') }),
  z.object({ type: z.literal('tool_use'), name: z.string(), input: JsonObject }),
]);

export const Recording = z.object({
  version: z.literal(1, 'expected 1'),
  workspace: z.string().min(1),
  /** The run first, and then its subagents. */
  agents: z.array(
    z.object({
      prompt: z.string(),
      replies: z.array(z.object({ content: z.array(Block), stopReason: z.string().optional() })),
    }),
  ),
});
export type Recording = z.infer<typeof Recording>;

export async function repliesOf(run: StoredRun): Promise<Recording> {
  return {
    version: 1,
    workspace: (await run.latestExecution()).options.workspace,
    agents: await agentsOf(run),
  };
}

async function agentsOf(run: StoredRun): Promise<Recording['agents']> {
  const turns = (await pastOf(run)).filter(({ message }) => message.role === 'assistant');
  const replies = turns.map(({ message, checkpoint }) => ({
    content: message.content.flatMap((block) => Block.safeParse(block).data ?? []),
    stopReason: checkpoint?.reply?.stop_reason,
  }));
  const agents: Recording['agents'] = [{ prompt: await run.prompt(), replies }];
  for (const { subagent } of turns.flatMap(({ calls }) => calls)) {
    if (subagent) agents.push(...(await agentsOf(subagent)));
  }
  return agents;
}

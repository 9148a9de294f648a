// A run's model replies, for `loadReplies` in holdfast/testing.
import * as z from 'zod';
import { JsonObject } from '../protocol/json.js';
import type { StoredRun } from '../runs/stored-run.js';
import { pastOf } from './past.js';
import { moved, workspacesIn } from './trace-paths.js';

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
  const { workspace } = (await run.latestExecution()).options;
  // What a fork inherited names its parent's folder, and a replay must not work there.
  const earlier = workspacesIn((await pastOf(run)).map(({ message }) => message));
  return { version: 1, workspace, agents: moved(await agentsOf(run), earlier, workspace) };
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

import { visibleLine } from '../base/text.js';
import type { ContentBlock, ToolUse } from '../model/messages.js';
import type { Checkpoint, Stop } from '../protocol/checkpoint.js';
import type { ToolResult } from '../tools/tool.js';
import { isWhole, outputAt, replyJustBefore } from './output.js';
import type { StoredRun } from './stored-run.js';
import { readValue } from './structured.js';

/** How many faulty replies in a row stop the run. */
const PATIENCE = 3;

/** What the model is told about a reply that cannot be acted on, and whether the run stops there. */
export interface Correction {
  content: ContentBlock[];
  stop?: Stop;
}

export function resultBlock(id: string | undefined, { content, isError }: ToolResult): ContentBlock {
  return { type: 'tool_result', tool_use_id: id, content, ...(isError && { is_error: true }) };
}

export async function correctionFor(
  run: StoredRun,
  checkpoint: Checkpoint,
  uses: ToolUse[],
): Promise<Correction | undefined> {
  const { reply } = checkpoint;
  if (reply && !isWhole(reply.stop_reason)) {
    return { content: aboutBrokenReply(uses, reply.stop_reason), stop: stopForBrokenReply(reply) };
  }
  const { outputSchema } = await run.runs.prefixes.get(checkpoint.prefix);
  if (!outputSchema || uses.length > 0) return undefined;
  const read = await readValue(await outputAt(run, checkpoint), outputSchema);
  if ('value' in read) return undefined;

  const text = `Your reply does not fit the JSON Schema: ${read.problem}. Reply again with the JSON value alone.`;
  const detail = `The model's replies do not fit the output schema: ${read.problem}. Resume to let it try again.`;
  const exhausted = (await repliesInARow(run, checkpoint)) >= PATIENCE;
  return {
    content: [{ type: 'text', text }],
    stop: exhausted ? { reason: 'invalid_output', detail } : undefined,
  };
}

async function repliesInARow(run: StoredRun, checkpoint: Checkpoint): Promise<number> {
  const earlier = await replyJustBefore(run, checkpoint);
  return earlier ? (await repliesInARow(run, earlier)) + 1 : 1;
}

function aboutBrokenReply(uses: ToolUse[], stopReason: string): ContentBlock[] {
  const cause = `Your reply was ${stopReason === 'refusal' ? 'stopped' : 'cut off'} (${stopReason})`;
  if (uses.length === 0) {
    const advice =
      stopReason === 'refusal' ? 'Say what you can do instead.' : 'Go on from exactly where it ended.';
    return [{ type: 'text', text: `${cause}. ${advice}` }];
  }
  const content = `${cause}, so this call did not run. If it is still needed, send it again, in smaller pieces.`;
  return uses.map(({ id }) => resultBlock(id, { content, isError: true }));
}

function stopForBrokenReply(reply: NonNullable<Checkpoint['reply']>): Stop | undefined {
  if (reply.stop_reason === 'refusal') {
    const why = reply.stop_detail ? ` (${visibleLine(reply.stop_detail)})` : '';
    return {
      reason: 'refusal',
      detail: `The model refused to go on${why}. Resume with another message or model.`,
    };
  }
  if (reply.cut_offs < PATIENCE) return undefined;
  return {
    reason: 'cut_off',
    detail: `${reply.cut_offs} replies in a row were cut off (${reply.stop_reason}). Resume with a message that asks for smaller steps.`,
  };
}

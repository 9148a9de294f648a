import * as z from 'zod';
import { toolUsesOf, type ContentBlock, type Message } from '../model/messages.js';
import { explainIssues } from '../protocol/json.js';
import { ToolResult } from '../tools/tool.js';

const Text = z.looseObject({ type: z.literal('text'), text: z.string() });

/** All that Holdfast ever says in the user's turn. */
const UserBlock = z.discriminatedUnion('type', [
  Text.strict(),
  z.strictObject({
    type: z.literal('tool_result'),
    tool_use_id: z.string(),
    content: ToolResult.shape.content,
    is_error: z.boolean().optional(),
  }),
]);

/** A reply may also hold kinds of block that are newer than this list. */
const REPLY_BLOCKS = new Map<string, z.ZodType>([
  ['text', Text],
  ['tool_use', z.looseObject({ id: z.string().min(1), name: z.string() })],
  ['thinking', z.looseObject({ thinking: z.string() })],
  ['redacted_thinking', z.looseObject({ data: z.string() })],
  ['tool_result', z.never('a reply cannot hold a result')],
]);

/** Why the API could not be given these messages, if it could not. Only the last may leave calls open. */
export function faultIn(messages: Message[]): string | undefined {
  let open: string[] = [];
  for (const [at, { role, content }] of messages.entries()) {
    const fault = faultInBlocks(role, content) ?? faultInResults(open, content);
    if (fault) return `message ${at}: ${fault}`;
    open = toolUsesOf(content).map(({ id }) => id);
  }
  return undefined;
}

function faultInBlocks(role: Message['role'], content: ContentBlock[]): string | undefined {
  for (const [at, block] of content.entries()) {
    const error = (role === 'user' ? UserBlock : REPLY_BLOCKS.get(block.type))?.safeParse(block).error;
    if (error) return `block ${at}: ${explainIssues(error)}`;
  }
  return undefined;
}

function faultInResults(open: string[], content: ContentBlock[]): string | undefined {
  const answered = content.filter(({ type }) => type === 'tool_result').map((block) => block.tool_use_id);
  if (answered.length === open.length && answered.every((id, at) => id === open[at])) return undefined;
  return `its results do not answer the calls before it, one for one (calls: ${open.length}, results: ${answered.length})`;
}

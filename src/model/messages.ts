import * as z from 'zod';
import { isJsonObject, JsonObject } from '../protocol/json.js';

export type ContentBlock = JsonObject & { type: string };

/** Parsing hands back the very object it was given, because signatures and the prompt cache cover its bytes. */
export const ContentBlock: z.ZodType<ContentBlock, ContentBlock> = z.custom<ContentBlock>(
  (value) => isJsonObject(value) && typeof value.type === 'string',
  'expected a content block: an object with a "type"',
);

export const Message = z.object({ role: z.enum(['user', 'assistant']), content: z.array(ContentBlock) });
export type Message = z.infer<typeof Message>;

/** What comes before the messages. Thinking signatures cover it, so it must not change under a transcript. */
export const Prefix = z.object({
  system: z.string(),
  tools: z.array(z.object({ name: z.string(), description: z.string(), inputSchema: JsonObject })),
});
export type Prefix = z.infer<typeof Prefix>;

export interface ToolUse {
  id: string;
  name: string;
  input: unknown;
}

/** The text blocks that say something, as paragraphs. */
export function textOf(content: readonly ContentBlock[]): string {
  return content
    .flatMap(({ type, text }) =>
      type === 'text' && typeof text === 'string' && /\S/.test(text) ? [text] : [],
    )
    .join('\n\n');
}

export function toolUsesOf(content: readonly ContentBlock[]): ToolUse[] {
  return content.flatMap(({ type, id, name, input }) =>
    type === 'tool_use' && typeof id === 'string' && typeof name === 'string' ? [{ id, name, input }] : [],
  );
}

export function isThinking({ type }: ContentBlock): boolean {
  return type === 'thinking' || type === 'redacted_thinking';
}

/** What Holdfast itself tells an agent of where it works. */
export function surroundings(lines: string[]): string {
  return ['<environment>', ...lines, '</environment>'].join('\n');
}

export function isSurroundings({ text }: JsonObject): boolean {
  return typeof text === 'string' && text.startsWith('<environment>\n');
}

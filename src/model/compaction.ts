// The arithmetic and the wording of compaction. Pure.
import { isJsonObject } from '../protocol/json.js';
import type { Message } from './messages.js';

/** Fewer than most text takes, so that estimates err on the full side. */
export const CHARACTERS_PER_TOKEN = 3;
const IMAGE_CHARACTERS = 2000 * CHARACTERS_PER_TOKEN;

/** Less than this says nothing, and hardly saves room beside the note that replaces the rest. */
const SMALLEST_SHARE = 300;

export const SUMMARY_REQUEST = `<compact>
This conversation is about to be replaced by the first message, your summary of it, and its latest exchange. Write that summary now, as text, and call no tool.
Keep word for word what the user has asked for or ruled out since the first message. Then give: what is done, above all anything that must not be done twice; what you learned, with exact names, paths and errors; what was rejected or has an unknown outcome; and what remains.
</compact>`;

export function sizeOf(messages: readonly Message[]): number {
  const size = (value: unknown): number => {
    if (typeof value === 'string') return value.length;
    if (typeof value !== 'object' || value === null) return 1;
    if (isJsonObject(value) && value.type === 'image') return IMAGE_CHARACTERS;
    return Object.values(value).reduce((sum: number, part) => sum + size(part), 0);
  };
  return size(messages.map(({ content }) => content));
}

/**
 * The places to part a transcript into what is summarised and what is quoted, the latest first and then ever
 * further back. Each is just before a reply, so a call stays with its result.
 */
export function cutsOf(messages: readonly Message[]): number[] {
  const replies = messages.flatMap(({ role }, at) => (role === 'assistant' ? [at] : [])).reverse();
  return replies.filter((_, back) => (back & (back + 1)) === 0 || back === replies.length - 1);
}

export function summaryText(summary: string): string {
  return `<summary>\nThe conversation grew too long. This is your own summary of it.\n\n${summary}\n</summary>`;
}

/** Messages as text. Thinking is left out: its signatures cover the transcript that is being replaced. */
export function quote(messages: readonly Message[], room: number): string {
  const parts = messages.flatMap(({ role, content }) =>
    content.flatMap((block): [string, string][] => {
      if (block.type === 'text') return [[role, String(block.text)]];
      if (block.type === 'tool_use')
        return [['call', `${String(block.name)} ${JSON.stringify(block.input)}`]];
      return block.type === 'tool_result'
        ? [[block.is_error ? 'error' : 'result', textIn(block.content)]]
        : [];
    }),
  );
  // A tool's output must not be able to close its tag and pass for the user.
  const texts = parts.map(([, text]) =>
    text.replace(/<(?=\/?(?:user|assistant|call|result|error|latest)>)/g, '&lt;'),
  );
  const quoted = fit(texts, room).map((text, at) => `<${parts[at]?.[0]}>\n${text}\n</${parts[at]?.[0]}>`);
  return `<latest>\nThe latest exchange follows. These calls have been made, and their results are in the same order. Go on from here.\n${quoted.join('\n')}\n</latest>`;
}

/** Always within `room`. Texts that are too many for each to have a share become one. */
export function squeeze(texts: readonly string[], room: number): string[] {
  const fitted = fit(texts, room);
  return fitted.join('').length <= room ? fitted : fit([fitted.join('\n\n')], room);
}

/** Shares out the room: short texts stay whole, and long ones lose their middles alike. */
function fit(texts: readonly string[], room: number): string[] {
  let [left, share] = [room, Infinity];
  for (const [done, length] of texts
    .map((text) => text.length)
    .sort((a, b) => a - b)
    .entries()) {
    const even = Math.floor(left / (texts.length - done));
    if (length > even) {
      share = Math.max(even, SMALLEST_SHARE);
      break;
    }
    left -= length;
  }
  return texts.map((text) => (text.length > share ? withoutMiddle(text, share) : text));
}

function withoutMiddle(text: string, length: number): string {
  const note = (count: number): string => `\n[${count} characters are left out here, to fit the context.]\n`;
  const half = Math.floor((length - note(text.length).length) / 2);
  return text.slice(0, half) + note(text.length - 2 * half) + text.slice(-half);
}

function textIn(content: unknown): string {
  if (!Array.isArray(content)) return String(content);
  return content
    .map((part) =>
      isJsonObject(part) && typeof part.text === 'string'
        ? part.text
        : '[An image is left out here. If you need it, read it again, with few others.]',
    )
    .join('\n');
}

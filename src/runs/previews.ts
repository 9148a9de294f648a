import { shorten } from '../base/text.js';
import { isJsonObject } from '../protocol/json.js';
import type { PendingRequest } from '../protocol/status.js';
import type { ToolResult } from '../tools/tool.js';

const ARGS_CHARACTERS = 2000;
const KEYS_SHOWN = 10;
const LINE_CHARACTERS = 200;

/** The request as Temporal may hold it: bounded, and marked if that took anything away. */
export function previewRequest(request: PendingRequest): PendingRequest {
  const reason = shorten(request.reason, 2 * LINE_CHARACTERS);
  if (JSON.stringify(request.args).length <= ARGS_CHARACTERS) return { ...request, reason };
  const entries = Object.entries(request.args).slice(0, KEYS_SHOWN);
  const room = Math.floor(ARGS_CHARACTERS / entries.length);
  const args = entries.map(([key, value]): [string, unknown] => {
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return [shorten(key, 64), text.length > room ? shorten(text, room) : value];
  });
  return { ...request, reason, args: Object.fromEntries(args), shortened: true };
}

/** What a call is about, in a line's worth of text. */
export function summarizeArgs(args: unknown): string {
  if (!isJsonObject(args)) return '';
  const subject = args.cmd ?? args.pattern ?? args.path ?? args.description;
  if (typeof subject === 'string') return shorten(subject, LINE_CHARACTERS);
  return Object.keys(args).length === 0 ? '' : shorten(JSON.stringify(args), LINE_CHARACTERS);
}

export function resultText({ content }: ToolResult): string {
  if (typeof content === 'string') return content;
  return content.map((part) => (part.type === 'text' ? part.text : '[image]')).join('\n');
}

export function previewText(text: string): string {
  return shorten(text, 2 * LINE_CHARACTERS);
}

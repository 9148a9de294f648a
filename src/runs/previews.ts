import { isDeepStrictEqual } from 'node:util';
import { shorten } from '../base/text.js';
import { isJsonObject, type JsonObject } from '../protocol/json.js';
import type { PendingRequest } from '../protocol/status.js';
import type { ToolResult } from '../tools/tool.js';

const ARGS_CHARACTERS = 2000;
const KEYS_SHOWN = 10;
const LINE_CHARACTERS = 200;

/** The request as Temporal may hold it: bounded, and marked if that took anything away. */
export function previewRequest(request: PendingRequest): PendingRequest {
  const reason = shorten(request.reason, 2 * LINE_CHARACTERS);
  const args =
    JSON.stringify(request.args).length <= ARGS_CHARACTERS ? request.args : previewArgs(request.args);
  const isWhole = reason === request.reason && isDeepStrictEqual(args, request.args);
  return isWhole ? request : { ...request, reason, args, shortened: true };
}

/** Short values stay whole, and the long ones share the room that is left. */
function previewArgs(args: JsonObject): JsonObject {
  const entries = Object.entries(args)
    .slice(0, KEYS_SHOWN)
    .map(([key, value]) => ({ key, value, text: typeof value === 'string' ? value : JSON.stringify(value) }));
  const lengths = entries.map(({ text }) => text.length);
  const short = lengths.filter((length) => length <= ARGS_CHARACTERS / lengths.length);
  const left = short.reduce((rest, length) => rest - length, ARGS_CHARACTERS);
  const room = Math.floor(left / (lengths.length - short.length || 1));
  const limit = Math.max(room, ...short);
  return Object.fromEntries(
    entries.map(({ key, value, text }) => [
      shorten(key, 64),
      text.length > limit ? shorten(text, limit) : value,
    ]),
  );
}

/** What a call is about, in a line's worth of text. */
export function summarizeArgs(args: unknown): string {
  if (!isJsonObject(args)) return '';
  const subject =
    args.cmd ?? args.pattern ?? args.filePattern ?? args.path ?? args.description ?? args.prompt;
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

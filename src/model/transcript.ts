import { isJsonObject } from '../protocol/json.js';
import { isThinking, type ContentBlock, type Message } from './messages.js';

// Thinking signatures cover everything that this file produces. A change to its output, these texts included,
// makes the API refuse the runs that are under way.
const NOTHING = '(no content)';
const GO_ON: Message = { role: 'user', content: [{ type: 'text', text: 'Continue.' }] };

/**
 * Turns stored messages into ones that the API accepts, given that each tool use has its result.
 * What was sent before a reply never changes once that reply is appended.
 */
export function acceptableTranscript(messages: readonly Message[]): Message[] {
  const turns: Message[] = [];
  for (const { role, content } of messages) {
    const last = turns.at(-1);
    if (role === 'user' && last?.role === 'user') {
      for (const block of content) last.content.push(block);
    } else {
      if (role === 'assistant' && last?.role !== 'user') turns.push(GO_ON);
      turns.push({ role, content: [...content] });
    }
  }
  // The API takes no final assistant message. The loop above puts the same words in the same place later.
  if (turns.at(-1)?.role !== 'user') turns.push(GO_ON);
  return turns.map(({ role, content }) => ({
    role,
    content: role === 'user' ? userContent(content) : assistantContent(content),
  }));
}

function userContent(content: ContentBlock[]): ContentBlock[] {
  const results = content.filter(({ type }) => type === 'tool_result').map(toolResult);
  const others = content.filter((block) => block.type !== 'tool_result' && !isBlank(block));
  const blocks = [...results, ...others];
  return blocks.length > 0 ? wellFormed(blocks) : [{ type: 'text', text: NOTHING }];
}

function toolResult(block: ContentBlock): ContentBlock {
  const content = Array.isArray(block.content)
    ? block.content.filter((part) => !isBlank(part))
    : block.content;
  const isEmpty = Array.isArray(content) ? content.length === 0 : !hasText(content);
  return { ...block, content: isEmpty ? NOTHING : content };
}

function assistantContent(content: ContentBlock[]): ContentBlock[] {
  const blocks = content
    .filter((block) => !isBlank(block) && !isUnsigned(block))
    .map((block) => (isThinking(block) ? block : wellFormed(block)));
  const last = blocks.at(-1);
  // A message may not be empty or end in thinking, and signed thinking may not be dropped.
  return last && !isThinking(last) ? blocks : [...blocks, { type: 'text', text: NOTHING }];
}

/** Thinking that was cut off never got its signature. */
function isUnsigned({ type, signature }: ContentBlock): boolean {
  return type === 'thinking' && !signature;
}

function isBlank(block: unknown): boolean {
  return isJsonObject(block) && block.type === 'text' && !hasText(block.text);
}

export function hasText(value: unknown): boolean {
  // The API's idea of whitespace may be wider than JavaScript's, so control characters count too.
  return typeof value === 'string' && /[^\s\p{Cc}]/u.test(value);
}

/** Replaces each lone surrogate, in keys too, with U+FFFD. `JSON.stringify` escapes only the lone ones. */
export function wellFormed<T extends object | string>(value: T): T {
  const json = JSON.stringify(value);
  if (!json.includes('\\ud')) return value;
  return JSON.parse(
    json.replace(/\\\\|\\ud[89a-f]../g, (found) => (found === '\\\\' ? found : '\\ufffd')),
  ) as T;
}

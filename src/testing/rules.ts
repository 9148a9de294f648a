import type { Block, RequestBody } from './body.js';
import { type Conversation, toolUseIds, type Turn } from './conversation.js';
import { Refusal } from './refusal.js';

const MAX_CACHE_MARKERS = 4;

const FOREIGN_BLOCKS: Record<Turn['role'], Block['type'][]> = {
  user: ['tool_use', 'thinking', 'redacted_thinking'],
  assistant: ['tool_result', 'document', 'image'],
  system: ['tool_use', 'tool_result', 'thinking', 'redacted_thinking'],
};

/** The rules that span more than one field. Those on a single field are in the body's schema. */
export function checkRules(body: RequestBody, { turns, cacheMarkers }: Conversation): void {
  checkParameters(body);
  if (cacheMarkers > MAX_CACHE_MARKERS) {
    throw new Refusal(
      `A maximum of ${MAX_CACHE_MARKERS} blocks with cache_control may be provided. Found ${cacheMarkers}.`,
    );
  }
  if (turns.at(-1)?.role === 'assistant') {
    throw new Refusal('This model does not support prefill. The conversation must end with a user message.');
  }
  if (hasDuplicates(turns.flatMap(({ blocks }) => toolUseIds(blocks)))) {
    throw new Refusal('messages: `tool_use` ids must be unique.');
  }
  for (const [index, turn] of turns.entries()) {
    for (const block of turn.blocks) checkBlock(block, turn);
    checkResults(turn, toolUseIds(turns[index - 1]?.blocks ?? []));
  }
}

function checkParameters({ model, tools, tool_choice, thinking }: RequestBody): void {
  if (hasDuplicates(tools.map(({ name }) => name))) throw new Refusal('tools: Tool names must be unique.');
  if (
    /^claude-(opus|sonnet)-5-5/.test(model) &&
    (tool_choice?.type === 'any' || tool_choice?.type === 'tool')
  ) {
    throw new Refusal(`tool_choice: ${model} does not support forced tool use.`);
  }
  if (
    model.startsWith('claude-opus-5-5') &&
    (thinking?.type === 'enabled' || thinking?.type === 'disabled')
  ) {
    throw new Refusal(`thinking.type: ${model} does not support "${thinking.type}".`);
  }
}

function checkBlock(block: Block, { role, path }: Turn): void {
  if (FOREIGN_BLOCKS[role].includes(block.type)) {
    throw new Refusal(`${path}: \`${block.type}\` blocks are not permitted in ${role} messages.`);
  }
  if (block.type === 'text' && role === 'user' && block.citations?.length) {
    throw new Refusal(`${path}: citations are not permitted in user text.`);
  }
  if (block.type === 'tool_result' && block.is_error && !block.content?.length) {
    throw new Refusal(`${path}: \`tool_result\` content cannot be empty if \`is_error\` is true.`);
  }
}

function checkResults({ blocks, path }: Turn, asked: string[]): void {
  const answered = blocks
    .filter((block) => block.type === 'tool_result')
    .map(({ tool_use_id }) => tool_use_id);
  const unexpected = without(answered, asked);
  if (unexpected.length > 0) {
    throw new Refusal(
      `${path}: unexpected \`tool_use_id\` found in \`tool_result\` blocks: ${unexpected.join(', ')}.`,
    );
  }
  const missing = without(asked, answered);
  if (missing.length > 0) {
    throw new Refusal(
      `${path}: \`tool_use\` ids were found without \`tool_result\` blocks immediately after: ${missing.join(', ')}.`,
    );
  }
  if (hasDuplicates(answered)) throw new Refusal(`${path}: each \`tool_use\` must have a single result.`);
  if (blocks.slice(0, answered.length).some(({ type }) => type !== 'tool_result')) {
    throw new Refusal(`${path}: \`tool_result\` blocks must come first in their message.`);
  }
}

function hasDuplicates(values: string[]): boolean {
  return new Set(values).size < values.length;
}

function without(values: string[], others: string[]): string[] {
  const excluded = new Set(others);
  return values.filter((value) => !excluded.has(value));
}

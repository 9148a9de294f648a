import { isJsonObject } from '../protocol/json.js';
import type { Block } from './body.js';
import { type Conversation, estimateTokens, summarize, toolUseIds } from './conversation.js';
import { Refusal } from './refusal.js';
import type { MessageReply, ScriptedBlock, TokenCounts } from './script.js';
import { isThinking, signaturesFor } from './signatures.js';

/** A reply with its ids, signatures and usage filled in. */
export interface Composed extends Pick<MessageReply, 'stopDetails'> {
  blocks: Block[];
  stopReason: string;
  usage: TokenCounts;
}

/** `isCached` says whether an earlier request left the conversation up to a digest in the prompt cache. */
export function compose(
  reply: MessageReply,
  conversation: Conversation,
  isCached: (digest: string) => boolean,
): Composed {
  const nextId = idSource(conversation);
  const blocks = scriptedBlocks(reply).map((block) => toBlock(block, nextId));
  const stopReason = reply.stopReason ?? (toolUseIds(blocks).length > 0 ? 'tool_use' : 'end_turn');

  const cutOff = stopReason === 'max_tokens' && blocks.at(-1)?.type === 'thinking';
  const thinking = (cutOff ? blocks.slice(0, -1) : blocks).filter(isThinking);
  const signatures = signaturesFor(thinking, conversation.end);
  for (const [index, block] of thinking.entries()) {
    Object.assign(block, { [block.type === 'thinking' ? 'signature' : 'data']: signatures[index] });
  }

  const outputTokens = estimateTokens(JSON.stringify(blocks).length);
  return {
    blocks,
    stopReason,
    stopDetails: reply.stopDetails,
    usage: { ...inputUsage(conversation, isCached), outputTokens, ...reply.usage },
  };
}

function scriptedBlocks({ content = [], thinking, text, calls = [] }: MessageReply): ScriptedBlock[] {
  const blocks = [...content];
  if (thinking !== undefined) blocks.push({ type: 'thinking', thinking });
  if (text !== undefined) blocks.push({ type: 'text', text });
  for (const { tool, args } of calls) blocks.push({ type: 'tool_use', name: tool, input: args });
  return blocks;
}

function toBlock(block: ScriptedBlock, nextId: () => string): Block {
  switch (block.type) {
    case 'text':
      return block;
    case 'thinking':
      return { ...block, signature: '' };
    case 'redacted_thinking':
      return { ...block, data: '' };
    case 'tool_use':
      if (!isJsonObject(block.input)) {
        throw new Refusal(`The script's call of ${block.name} needs an object as its arguments.`);
      }
      return { type: 'tool_use', id: block.id ?? nextId(), name: block.name, input: block.input };
  }
}

/** Turns are counted anew after a compaction, so the ids of the turns that it kept are skipped. */
function idSource(conversation: Conversation): () => string {
  const taken = new Set(conversation.turns.flatMap(({ blocks }) => toolUseIds(blocks)));
  const stem = `toolu_${summarize(conversation).turn}_`;
  let index = 0;
  return () => {
    while (taken.has(`${stem}${index}`)) index += 1;
    return `${stem}${index++}`;
  };
}

function inputUsage(
  { turns, end, cacheMarkers }: Conversation,
  isCached: (digest: string) => boolean,
): Omit<TokenCounts, 'outputTokens'> {
  if (cacheMarkers === 0) return { inputTokens: end.tokens, cacheReadTokens: 0, cacheWriteTokens: 0 };
  const hit = [...turns.map(({ start }) => start), end].findLast(({ digest }) => isCached(digest));
  const cacheReadTokens = hit?.tokens ?? 0;
  return { inputTokens: 0, cacheReadTokens, cacheWriteTokens: end.tokens - cacheReadTokens };
}

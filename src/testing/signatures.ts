import { createHash } from 'node:crypto';
import type { Block } from './body.js';
import { type Position, toolUseIds, type Turn } from './conversation.js';
import { Refusal } from './refusal.js';

type Thinking = Extract<Block, { type: 'thinking' | 'redacted_thinking' }>;

export function isThinking(block: Block): block is Thinking {
  return block.type === 'thinking' || block.type === 'redacted_thinking';
}

/**
 * The signatures of a reply's thinking blocks, in order. Each covers the conversation before the reply and all the
 * reply's thinking. No secret is involved, so a conversation can move to another scripted server.
 */
export function signaturesFor(thinking: readonly Thinking[], start: Position): string[] {
  const texts = thinking.map((block) => (block.type === 'thinking' ? block.thinking : null));
  const digest = createHash('sha256').update(start.digest).update(JSON.stringify(texts)).digest('base64url');
  return thinking.map((_, index) => `${digest}.${index}`);
}

/** `thought` says whether the reply that was given at this turn's start had thinking. */
export function checkThinking({ blocks, path, start }: Turn, thought: boolean): void {
  const thinking = blocks.filter(isThinking);
  if (thinking.length === 0) {
    if (!thought || toolUseIds(blocks).length === 0) return;
    throw new Refusal(
      `${path}: \`thinking\` blocks were dropped. They must remain as they were in the response.`,
    );
  }
  if (blocks.at(-1) === thinking.at(-1)) {
    throw new Refusal(`${path}: The final block in an assistant message cannot be \`thinking\`.`);
  }
  const expected = signaturesFor(thinking, start);
  for (const [index, block] of thinking.entries()) {
    if ((block.type === 'thinking' ? block.signature : block.data) === expected[index]) continue;
    throw new Refusal(
      `${path}: Invalid \`signature\` in \`thinking\` block. This message's thinking, an earlier message, ` +
        'the system prompt or the tools have changed since it was signed.',
    );
  }
}

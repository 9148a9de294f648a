import type Anthropic from '@anthropic-ai/sdk';
import { defaultMaxTokens, takesAdaptiveThinking } from './catalog.js';
import type { Message, Prefix } from './messages.js';
import { acceptableTranscript, hasText, wellFormed } from './transcript.js';

export interface Question {
  model: string;
  prefix: Prefix;
  messages: readonly Message[];
  maxTokens?: number;
  /** It costs the cached messages. */
  forbidCalls?: boolean;
}

const CACHE_MARKER = { cache_control: { type: 'ephemeral' } } as const;

export function buildParams({
  model,
  prefix,
  messages,
  maxTokens,
  forbidCalls,
}: Question): Anthropic.MessageStreamParams {
  const { system, tools } = wellFormed(prefix);
  const params: Anthropic.MessageStreamParams = {
    model,
    max_tokens: maxTokens ?? defaultMaxTokens(model),
    // Stored blocks are opaque, so that kinds which this SDK does not know still go back whole.
    messages: markForCache(acceptableTranscript(messages)) as unknown as Anthropic.MessageParam[],
  };
  if (hasText(system)) params.system = [{ type: 'text', text: system, ...CACHE_MARKER }];
  if (tools.length > 0) {
    params.tools = tools.map(({ name, description, inputSchema }) => ({
      name,
      description,
      input_schema: { ...inputSchema, type: 'object' },
    }));
    if (forbidCalls) params.tool_choice = { type: 'none' };
  }
  if (takesAdaptiveThinking(model)) params.thinking = { type: 'adaptive', display: 'summarized' };
  return params;
}

/**
 * Marks the end of this request and of the one before, because the API looks for a cache entry only a few blocks
 * back from a marker. Markers on blocks, unlike the top-level one, are as old as caching, so gateways know them.
 */
function markForCache(turns: Message[]): Message[] {
  return turns.map((turn, index) => {
    const last = turn.content.at(-1);
    if (!last || turn.role !== 'user' || index < turns.length - 3) return turn;
    return { ...turn, content: turn.content.with(-1, { ...last, ...CACHE_MARKER }) };
  });
}

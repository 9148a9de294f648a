import type { JsonObject } from '../protocol/json.js';
import type { Block } from './body.js';
import type { Composed } from './compose.js';
import type { ErrorReply } from './script.js';

export type StreamEvent = JsonObject & { type: string };

const ERROR_TYPES: Record<number, string> = {
  401: 'authentication_error',
  402: 'billing_error',
  403: 'permission_error',
  404: 'not_found_error',
  413: 'request_too_large',
  429: 'rate_limit_error',
  504: 'timeout_error',
  529: 'overloaded_error',
};

export function errorBody({ status, code, ...given }: ErrorReply): StreamEvent {
  const type = given.type ?? ERROR_TYPES[status] ?? (status < 500 ? 'invalid_request_error' : 'api_error');
  const details = code === undefined ? undefined : { error_code: code };
  return { type: 'error', error: { type, message: given.message ?? `Scripted ${type}`, details } };
}

function stopFields({ stopReason, stopDetails }: Composed): JsonObject {
  const stop_details = stopDetails ? { type: 'refusal', ...stopDetails } : null;
  return { stop_reason: stopReason, stop_sequence: null, stop_details };
}

export function messageBody(reply: Composed, model: string): JsonObject {
  const { blocks, usage } = reply;
  return {
    id: 'msg_scripted',
    type: 'message',
    role: 'assistant',
    model,
    content: blocks,
    ...stopFields(reply),
    usage: {
      input_tokens: usage.inputTokens,
      cache_creation_input_tokens: usage.cacheWriteTokens,
      cache_read_input_tokens: usage.cacheReadTokens,
      output_tokens: usage.outputTokens,
    },
  };
}

export function streamEvents(reply: Composed, model: string): StreamEvent[] {
  const { blocks, stopReason, usage } = reply;
  const opening = messageBody({ ...reply, blocks: [], usage: { ...usage, outputTokens: 1 } }, model);
  return [
    { type: 'message_start', message: { ...opening, stop_reason: null, stop_details: null } },
    ...blocks.flatMap((block, index) => {
      const { start, deltas } = takeApart(block, stopReason === 'max_tokens' && index === blocks.length - 1);
      return [
        { type: 'content_block_start', index, content_block: start },
        ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
        { type: 'content_block_stop', index },
      ];
    }),
    {
      type: 'message_delta',
      delta: stopFields(reply),
      usage: { output_tokens: usage.outputTokens },
    },
    { type: 'message_stop' },
  ];
}

function takeApart(block: Block, cutOff: boolean): { start: Block; deltas: JsonObject[] } {
  switch (block.type) {
    case 'text':
      return {
        start: { ...block, text: '' },
        deltas: pieces(block.text).map((text) => ({ type: 'text_delta', text })),
      };
    case 'thinking': {
      const { signature } = block;
      const deltas = pieces(block.thinking).map((thinking) => ({ type: 'thinking_delta', thinking }));
      return {
        start: { ...block, thinking: '', signature: '' },
        deltas: signature ? [...deltas, { type: 'signature_delta', signature }] : deltas,
      };
    }
    case 'tool_use': {
      const json = pieces(JSON.stringify(block.input));
      const sent = cutOff ? json.slice(0, -1) : json;
      return {
        start: { ...block, input: {} },
        deltas: sent.map((partial_json) => ({ type: 'input_json_delta', partial_json })),
      };
    }
    default:
      return { start: block, deltas: [] };
  }
}

/** Up to four pieces, none of which ends inside a character. */
function pieces(text: string): string[] {
  return text.match(new RegExp(`.{1,${Math.ceil(text.length / 4) || 1}}`, 'gsu')) ?? [];
}

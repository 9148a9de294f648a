import * as z from 'zod';
import { messageOf } from '../base/errors.js';
import { explainIssues, JsonObject } from '../protocol/json.js';
import { Refusal } from './refusal.js';

const MAX_MESSAGES = 100_000;

const ToolName = z.string().regex(/^[a-zA-Z0-9_-]{1,128}$/);
const ToolUseId = z.string().regex(/^[a-zA-Z0-9_-]+$/);
const cache_control = z.looseObject({ type: z.literal('ephemeral') }).nullish();

const TextBlock = z.strictObject({
  type: z.literal('text'),
  text: z.string().regex(/\S/, 'text content blocks must contain non-whitespace text'),
  citations: z.array(z.unknown()).nullish(),
  cache_control,
});

const MediaBlock = z.looseObject({ type: z.enum(['image', 'document', 'search_result']), cache_control });

const Block = z.discriminatedUnion('type', [
  TextBlock,
  MediaBlock,
  z.strictObject({ type: z.literal('thinking'), thinking: z.string(), signature: z.string() }),
  z.strictObject({ type: z.literal('redacted_thinking'), data: z.string() }),
  z.strictObject({
    type: z.literal('tool_use'),
    id: ToolUseId,
    name: z.string().min(1).max(200),
    input: JsonObject,
    caller: JsonObject.optional(),
    toolset_name: z.string().nullish(),
    cache_control,
  }),
  z.strictObject({
    type: z.literal('tool_result'),
    tool_use_id: ToolUseId,
    content: z.union([z.string(), z.array(z.discriminatedUnion('type', [TextBlock, MediaBlock]))]).optional(),
    is_error: z.boolean().optional(),
    cache_control,
  }),
]);
export type Block = z.infer<typeof Block>;

/** The API reads a string as one text block. */
function asBlocks(content: unknown): unknown {
  if (typeof content !== 'string') return content;
  return content === '' ? [] : [{ type: 'text', text: content }];
}

const InputSchema = z
  .looseObject({ type: z.literal('object'), properties: JsonObject.optional() })
  .refine(
    (schema) => !['oneOf', 'anyOf', 'allOf'].some((keyword) => keyword in schema),
    'input_schema does not support oneOf, allOf, or anyOf at the top level',
  )
  .refine(
    (schema) => Object.keys(schema.properties ?? {}).every((key) => /^[a-zA-Z0-9_.-]{1,64}$/.test(key)),
    "Property keys should match pattern '^[a-zA-Z0-9_.-]{1,64}$'",
  );

const Message = z.strictObject({
  role: z.enum(['user', 'assistant', 'system']),
  content: z.preprocess(asBlocks, z.array(Block).min(1, 'all messages must have non-empty content')),
});

const Unsupported = z.never('this sampling parameter is not supported').optional();

const RequestBody = z.looseObject({
  model: z.string().min(1),
  max_tokens: z.int().min(1).max(128_000),
  messages: z.array(Message).min(1, 'at least one message is required').max(MAX_MESSAGES),
  system: z.preprocess(asBlocks, z.array(TextBlock)).default([]),
  tools: z
    .array(
      z.looseObject({
        name: ToolName,
        description: z.string().optional(),
        input_schema: InputSchema,
        cache_control,
      }),
    )
    .default([]),
  tool_choice: z.looseObject({ type: z.enum(['auto', 'none', 'any', 'tool']) }).optional(),
  thinking: z.looseObject({ type: z.enum(['adaptive', 'between_tools', 'enabled', 'disabled']) }).optional(),
  stream: z.boolean().optional(),
  cache_control,
  temperature: Unsupported,
  top_p: Unsupported,
  top_k: Unsupported,
});

/** A request's JSON, with `system` and each message's `content` always as blocks. */
export type RequestBody = z.infer<typeof RequestBody>;

export const NO_BODY: RequestBody = { model: '', max_tokens: 0, messages: [], system: [], tools: [] };

export function parseBody(json: string): RequestBody {
  const parsed = RequestBody.safeParse(parseJson(json));
  if (!parsed.success) throw new Refusal(explainIssues(parsed.error));
  return parsed.data;
}

function parseJson(json: string): unknown {
  // UTF-8 cannot carry a lone surrogate, so only a body with such an escape pays for the slow reviver.
  const suspect = /\\ud[89a-f]/i.test(json);
  try {
    return JSON.parse(json, suspect ? refuseLoneSurrogates : undefined);
  } catch (error) {
    throw new Refusal(`The request body is not valid JSON: ${messageOf(error)}`);
  }
}

function refuseLoneSurrogates(key: string, value: unknown): unknown {
  if (/\p{Cs}/u.test(key) || (typeof value === 'string' && /\p{Cs}/u.test(value))) {
    throw new SyntaxError('lone surrogate in string');
  }
  return value;
}

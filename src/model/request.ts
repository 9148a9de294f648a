import { type Anthropic, APIConnectionTimeoutError } from '@anthropic-ai/sdk';
import type { MessageStream } from '@anthropic-ai/sdk/lib/MessageStream';
import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { shorten } from '../base/text.js';
import { explainIssues } from '../protocol/json.js';
import { toMilliseconds } from '../protocol/run.js';
import { totalTokens, type Usage } from '../protocol/usage.js';
import { costOf } from './catalog.js';
import { clientFor, forgetClients } from './client.js';
import { setting } from './credentials.js';
import { classifyFailure, isStaleToken, type ModelFailure } from './failures.js';
import { ContentBlock } from './messages.js';
import { buildParams, type Question } from './params.js';

export interface Delta {
  kind: 'text' | 'thinking';
  text: string;
}

export interface ReplyOptions extends Question {
  env: Environment;
  signal: AbortSignal;
  onDelta: (delta: Delta) => void;
}

export interface ModelReply {
  type: 'reply';
  /** Unless `stopReason` is `tool_use`, a call in here may have been cut short and must not run. */
  content: ContentBlock[];
  stopReason: string;
  /** The API's own words on a refusal. */
  stopDetail?: string;
  usage: Usage;
  /** How much of the context window the request and this reply fill. */
  contextTokens: number;
  requestId: string | null;
}

export type ModelOutcome = ModelReply | ModelFailure;

// The API can send only pings while the model writes one long argument, such as a whole file.
const DEFAULT_IDLE_TIMEOUT = '10m';
const LONGEST_IDLE_MS = 24 * 60 * 60 * 1000;

const STOP_DETAIL_CHARACTERS = 400;

const Tokens = z
  .number()
  .nullish()
  .transform((count) => count ?? 0);
const FinalMessage = z.object({
  content: z.array(ContentBlock),
  stop_reason: z.string(),
  stop_details: z
    .object({ category: z.string().nullish(), explanation: z.string().nullish() })
    .nullish()
    .catch(undefined),
  usage: z.object({
    input_tokens: Tokens,
    output_tokens: Tokens,
    cache_read_input_tokens: Tokens,
    cache_creation_input_tokens: Tokens,
  }),
});

/**
 * Makes one streamed request, and a second only with a new token. It throws only the reason of `signal`, or what
 * `onDelta` throws.
 */
export async function requestReply(
  options: ReplyOptions,
  hasNewToken: boolean = false,
): Promise<ModelOutcome> {
  const { env, model, signal, onDelta } = options;
  signal.throwIfAborted();
  const stopped = new AbortController();
  const stop = (): void => stopped.abort(signal.reason);
  signal.addEventListener('abort', stop);
  let stream: MessageStream | undefined;
  let idleTimer: NodeJS.Timeout | undefined;
  let stall: Error | undefined;

  try {
    const idleMs = idleLimit(env);
    stream = clientFor(env).messages.stream(buildParams(options), { signal: stopped.signal });
    idleTimer = setTimeout(() => {
      stall = new APIConnectionTimeoutError({ message: `nothing came for ${idleMs / 1000} s` });
      stream?.abort();
    }, idleMs);
    // The SDK's own idle limit counts bytes, which pings supply. Pings are not among these events.
    stream.on('streamEvent', (event) => {
      idleTimer?.refresh();
      const delta = deltaOf(event);
      try {
        if (delta?.text && !stopped.signal.aborted) onDelta(delta);
      } catch (error) {
        stopped.abort(error);
      }
    });
    const message = await stream.finalMessage();
    return { ...readReply(message, model), requestId: stream.request_id ?? null };
  } catch (error) {
    stopped.signal.throwIfAborted();
    if (!hasNewToken && isStaleToken(error, env)) return requestReply(options, true);
    const attempt = { env, model, streaming: Boolean(stream?.response), requestId: stream?.request_id };
    const failure = classifyFailure(stall ?? error, attempt);
    if (failure.type === 'fatal') forgetClients();
    return failure;
  } finally {
    clearTimeout(idleTimer);
    signal.removeEventListener('abort', stop);
  }
}

function idleLimit(env: Environment): number {
  const idleMs = toMilliseconds(setting(env, 'HOLDFAST_MODEL_IDLE_TIMEOUT') ?? DEFAULT_IDLE_TIMEOUT);
  if (idleMs > 0 && idleMs <= LONGEST_IDLE_MS) return idleMs;
  throw new HoldfastError(
    'invalid_input',
    'HOLDFAST_MODEL_IDLE_TIMEOUT must be a time with its unit, such as 90s or 15m, of at most a day. Correct it or unset it.',
  );
}

function deltaOf(event: Anthropic.MessageStreamEvent): Delta | undefined {
  if (event.type !== 'content_block_delta') return undefined;
  if (event.delta.type === 'text_delta') return { kind: 'text', text: event.delta.text };
  if (event.delta.type === 'thinking_delta') return { kind: 'thinking', text: event.delta.thinking };
  return undefined;
}

function readReply(message: Anthropic.Message, model: string): Omit<ModelReply, 'requestId'> {
  const parsed = FinalMessage.safeParse(message);
  if (!parsed.success) throw new Error(`it was incomplete (${explainIssues(parsed.error)})`);
  const { content, stop_reason, stop_details, usage: counted } = parsed.data;
  const detail = [stop_details?.category, stop_details?.explanation].filter(Boolean).join(': ');
  const tokens = {
    inputTokens: counted.input_tokens,
    outputTokens: counted.output_tokens,
    cacheReadTokens: counted.cache_read_input_tokens,
    cacheWriteTokens: counted.cache_creation_input_tokens,
  };
  const usage = { cycles: 1, ...tokens, costUsd: costOf(model, tokens) };
  return {
    type: 'reply',
    // The SDK's helper fields are not enumerable, so a copy leaves them behind.
    content: content.map((block) => ({ ...block })),
    stopReason: stop_reason,
    stopDetail: shorten(detail, STOP_DETAIL_CHARACTERS) || undefined,
    usage,
    contextTokens: totalTokens(usage),
  };
}

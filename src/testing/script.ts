import type { Usage } from '../protocol/usage.js';
import type { RequestBody } from './body.js';

/**
 * What the model says. An array is indexed by `turn`, so a request that is retried or resumed gets the
 * same reply. A function that throws is answered with a 400 that quotes the error.
 */
export type Script =
  readonly ScriptedReply[] | ((request: ScriptedRequest) => ScriptedReply | Promise<ScriptedReply>);

export type ScriptedReply = string | MessageReply | { error: ErrorReply };

export interface MessageReply {
  thinking?: string;
  text?: string;
  calls?: readonly { tool: string; args: unknown }[];
  /** Blocks in an order of your choice. They come before `thinking`, `text` and `calls`. */
  content?: readonly ScriptedBlock[];
  /** By default `tool_use` or `end_turn`. `max_tokens` cuts short a final call or thinking block. */
  stopReason?: string;
  /** What the API adds to a `refusal`. */
  stopDetails?: { category: string | null; explanation: string | null };
  usage?: Partial<TokenCounts>;
  /** After half the reply: close the socket, send only pings, send an error event, or end the response. */
  fault?: 'drop' | 'stall' | 'error' | 'truncate';
}

/** The server adds the signatures and the ids. */
export type ScriptedBlock =
  | { type: 'text'; text: string }
  | { type: 'thinking'; thinking: string }
  | { type: 'redacted_thinking' }
  | { type: 'tool_use'; name: string; input: unknown; id?: string };

export type TokenCounts = Omit<Usage, 'cycles' | 'costUsd'>;

export interface ErrorReply {
  status: number;
  /** By default the type that the API gives this status. */
  type?: string;
  message?: string;
  /** The API's `error_code`, such as `enforced_spend_limit_reached`. */
  code?: string;
  /** The `retry-after` header: seconds, or an HTTP date. */
  retryAfter?: number | string;
}

export interface ScriptedRequest {
  /** Empty when the request was refused before it could be parsed. */
  body: RequestBody;
  /** Assistant messages so far. */
  turn: number;
  /** How often this same conversation has been sent, from 1. */
  attempt: number;
  /** The first text from the user. */
  prompt: string;
  /** The tool results in the last user turn. */
  results: { text: string; isError: boolean }[];
  /** When it arrived, in milliseconds since the epoch. */
  at: number;
  /** `refused`: it broke a rule. `failed`: the script gave an error or a fault. `aborted`: the client left. */
  outcome: 'open' | 'finished' | 'refused' | 'failed' | 'aborted';
  refusal?: string;
}

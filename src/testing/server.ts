import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf } from '../base/errors.js';
import { NO_BODY } from './body.js';
import { compose } from './compose.js';
import { type Conversation, readConversation, summarize } from './conversation.js';
import { API_KEY, receive } from './receive.js';
import { Refusal } from './refusal.js';
import { sendError, sendJson, sendStream } from './respond.js';
import { checkRules } from './rules.js';
import type { ScriptedReply, Script, ScriptedRequest } from './script.js';
import { checkThinking, isThinking } from './signatures.js';
import { messageBody, streamEvents } from './wire.js';

export interface ScriptedModelOptions {
  /** A pause before each delta of a stream. */
  deltaDelayMs?: number;
  /** Refuse a longer prompt as the API does. A token is four characters of JSON. */
  contextTokens?: number;
  /** When false, the log forgets `body`, `prompt` and `results` once a request is answered. */
  keepBodies?: boolean;
}

export interface ScriptedModel {
  url: string;
  /** Points the Anthropic SDK, and so a worker, at this server. */
  env: { ANTHROPIC_BASE_URL: string; ANTHROPIC_API_KEY: string };
  /** Every request so far, in order of arrival. Entries change as their requests end. */
  requests: readonly ScriptedRequest[];
  setScript(script: Script): void;
  close(): Promise<void>;
}

/** Serves the Messages API on loopback: it replies from `script`, and refuses what the real API refuses. */
export async function startScriptedModel(
  script: Script,
  options: ScriptedModelOptions = {},
): Promise<ScriptedModel> {
  const player = new Player(script, options);
  const server = createServer((incoming, response) => void player.serve(incoming, response));
  // Closing an idle connection can race with the client's next request, which would look like a fault.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    env: { ANTHROPIC_BASE_URL: url, ANTHROPIC_API_KEY: API_KEY },
    requests: player.requests,
    setScript(next) {
      player.script = next;
    },
    close() {
      return new Promise((resolve) => server.close(() => resolve()).closeAllConnections());
    },
  };
}

class Player {
  script: Script;
  readonly requests: ScriptedRequest[] = [];
  readonly #options: ScriptedModelOptions;
  // These three are keyed by a conversation's digest.
  readonly #attempts = new Map<string, number>();
  readonly #cached = new Set<string>();
  /** Whether every reply given to that conversation had signed thinking. */
  readonly #thought = new Map<string, boolean>();

  constructor(script: Script, options: ScriptedModelOptions) {
    this.script = script;
    this.#options = options;
  }

  async serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const request: ScriptedRequest = { ...forgotten(), turn: 0, attempt: 1, at: Date.now(), outcome: 'open' };
    response.once('close', () => settle(request, 'aborted'));
    let conversation: Conversation;
    try {
      try {
        request.body = await receive(incoming);
        conversation = readConversation(request.body);
        Object.assign(request, summarize(conversation), { attempt: this.#countAttempt(conversation) });
      } finally {
        // Logged only now, so that nobody who waits for a request finds it half filled in.
        response.setHeader('request-id', `req_scripted_${this.requests.push(request)}`);
      }
      this.#check(request, conversation);
      await this.#answer(request, conversation, response);
    } catch (error) {
      const refusal =
        error instanceof Refusal ? error : new Refusal(`The script failed: ${messageOf(error)}`);
      if (request.outcome === 'open') request.refusal = refusal.message;
      settle(request, 'refused');
      if (response.headersSent) response.destroy();
      else sendError(response, { status: refusal.status, message: refusal.message });
    }
    if (this.#options.keepBodies === false) Object.assign(request, forgotten());
  }

  #countAttempt({ end }: Conversation): number {
    const attempt = (this.#attempts.get(end.digest) ?? 0) + 1;
    this.#attempts.set(end.digest, attempt);
    return attempt;
  }

  #check({ body }: ScriptedRequest, conversation: Conversation): void {
    checkRules(body, conversation);
    for (const turn of conversation.turns) checkThinking(turn, this.#thought.get(turn.start.digest) ?? false);
    const { contextTokens = Infinity } = this.#options;
    if (conversation.end.tokens > contextTokens) {
      throw new Refusal(`prompt is too long: ${conversation.end.tokens} tokens > ${contextTokens} maximum`);
    }
  }

  async #answer(
    request: ScriptedRequest,
    conversation: Conversation,
    response: ServerResponse,
  ): Promise<void> {
    const scripted = await replyFrom(this.script, request);
    const reply = typeof scripted === 'string' ? { text: scripted } : scripted;
    if ('error' in reply) {
      settle(request, 'failed');
      return sendError(response, reply.error);
    }

    const { fault } = reply;
    const { model, stream } = request.body;
    if (fault && !stream) throw new Refusal(`The script's fault "${fault}" needs a streamed request.`);
    const composed = compose(reply, conversation, (digest) => this.#cached.has(digest));
    const { digest } = conversation.end;
    if (conversation.cacheMarkers > 0) this.#cached.add(digest);
    if (!fault) {
      const thought = composed.blocks.slice(0, -1).some(isThinking);
      this.#thought.set(digest, thought && (this.#thought.get(digest) ?? true));
    }

    const { deltaDelayMs = 0 } = this.#options;
    if (stream) await sendStream(response, streamEvents(composed, model), { fault, deltaDelayMs });
    else sendJson(response, 200, messageBody(composed, model));
    if (fault && fault !== 'stall') settle(request, 'failed');
    else settle(request, response.destroyed ? 'aborted' : 'finished');
  }
}

async function replyFrom(script: Script, request: ScriptedRequest): Promise<ScriptedReply> {
  const reply = typeof script === 'function' ? await script(request) : script[request.turn];
  if (reply === undefined)
    throw new Refusal(`The script has no reply for turn ${request.turn} (the first is 0).`);
  return reply;
}

function settle(request: ScriptedRequest, outcome: ScriptedRequest['outcome']): void {
  if (request.outcome === 'open') request.outcome = outcome;
}

function forgotten(): Pick<ScriptedRequest, 'body' | 'prompt' | 'results'> {
  return { body: NO_BODY, prompt: '', results: [] };
}

// This file and the transports load the official client, so nothing imports them until a server is needed.
import { createRequire } from 'node:module';
import { stripVTControlCharacters } from 'node:util';
import { Client, ProtocolError, SdkHttpError } from '@modelcontextprotocol/client';
import * as z from 'zod';
import { messageOf } from '../../base/errors.js';
import { shorten } from '../../base/text.js';
import { roughDuration, within } from '../../base/time.js';
import { JsonObject } from '../../protocol/json.js';
import type { ServerConfig } from './config.js';
import { DROPPED, HttpTransport, wasTurnedAway } from './http.js';
import { StdioTransport } from './stdio.js';

const PING_MS = 5000;
/** The client's own limit, put out of the way of ours. */
const NO_TIMEOUT = 2 ** 31 - 1;
const MAX_PAGES = 100;

const Package = z.object({ name: z.string(), version: z.string() });

// Looser than the client's schemas, by which one odd tool or block would spoil all the others.
const Page = z.object({ tools: z.array(z.unknown()), nextCursor: z.string().nullish() });

export type Reply =
  | { type: 'result'; result: JsonObject }
  /** The server answered with an error, never got the call, or got it and gave no answer. */
  | { type: 'error' | 'unsent' | 'lost'; cause: string };

export class Connection {
  readonly #config: ServerConfig;
  readonly #transport: StdioTransport | HttpTransport;
  readonly #client = new Client(Package.parse(createRequire(import.meta.url)('holdfast/package.json')));
  #broken = false;

  constructor(config: ServerConfig) {
    const { endpoint } = config;
    this.#config = config;
    this.#transport = endpoint.type === 'http' ? new HttpTransport(endpoint) : new StdioTransport(endpoint);
  }

  /** Whether to send it new calls. Those under way may still get their answers. */
  get usable(): boolean {
    return !this.#broken && !(this.#transport instanceof StdioTransport && this.#transport.fate);
  }

  async open(): Promise<void> {
    await this.#inTime(this.#client.connect(this.#transport, { timeout: NO_TIMEOUT }).then(() => true));
  }

  async listTools(): Promise<unknown[]> {
    return this.#client.getServerCapabilities()?.tools ? this.#inTime(this.#readPages()) : [];
  }

  async call(params: { name: string; arguments: JsonObject }, signal: AbortSignal): Promise<Reply> {
    try {
      const options = { signal, timeout: NO_TIMEOUT };
      const result = await this.#client.request({ method: 'tools/call', params }, JsonObject, options);
      return { type: 'result', result };
    } catch (error) {
      if (signal.aborted) {
        void this.#checkPulse();
        return { type: 'lost', cause: messageOf(signal.reason) };
      }
      if (isAnswer(error)) return { type: 'error', cause: this.#config.conceal(messageOf(error)) };
      this.#broken = true;
      return { type: wasTurnedAway(error) ? 'unsent' : 'lost', cause: this.#explain(error) };
    }
  }

  close(): Promise<void> {
    this.#broken = true;
    return this.#transport.close();
  }

  async #readPages(): Promise<unknown[]> {
    let tools: unknown[] = [];
    for (let count = 0, params = {}; count < MAX_PAGES; count++) {
      const page = await this.#client.request({ method: 'tools/list', params }, Page, {
        timeout: NO_TIMEOUT,
      });
      tools = tools.concat(page.tools);
      if (!page.nextCursor) return tools;
      params = { cursor: page.nextCursor };
    }
    throw new Error(`its list of tools has more than ${MAX_PAGES} pages`);
  }

  /** A server that was only slow keeps its state. One that hangs is replaced. */
  async #checkPulse(): Promise<void> {
    await this.#client.ping({ timeout: PING_MS }).catch((error: unknown) => {
      this.#broken ||= !isAnswer(error);
    });
  }

  async #inTime<T>(work: Promise<T>): Promise<T> {
    const limit = this.#config.startTimeoutMs;
    try {
      const value = await within(limit, work);
      if (value !== undefined) return value;
      throw new Error(`it gave no answer within its startTimeout, ${roughDuration(limit)}`);
    } catch (error) {
      this.#broken = true;
      throw new Error(this.#explain(error), { cause: error });
    }
  }

  #explain(error: unknown): string {
    const { conceal } = this.#config;
    const stdio = this.#transport instanceof StdioTransport ? this.#transport : undefined;
    const status = error instanceof SdkHttpError ? `HTTP ${error.status}: ` : '';
    const detail = error instanceof Error && error.cause ? ` (${messageOf(error.cause)})` : '';
    const cause = shorten(conceal(stdio?.fate ?? status + messageOf(error) + detail), 300);
    const gist = gistOf(conceal(stdio?.stderr ?? ''));
    return gist ? `${cause}; its stderr said: ${gist}` : cause;
  }
}

function isAnswer(error: unknown): boolean {
  return error instanceof ProtocolError && !error.message.endsWith(DROPPED.message);
}

/** The last line that names an error, since a stack trace or a version often follows it. */
function gistOf(stderr: string): string {
  const lines = stripVTControlCharacters(stderr)
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('at '));
  return shorten(
    lines.findLast((line) => /(error|exception)\b.*: /i.test(line)) ?? lines.slice(-2).join(' '),
    300,
  );
}

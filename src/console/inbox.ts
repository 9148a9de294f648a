// Every pending request, for any number of pages at the cost of one.
import { homedir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { hashOf } from '../base/hash.js';
import { shorten } from '../base/text.js';
import type { HoldfastClient } from '../client/client.js';
import { textOf } from '../model/messages.js';
import { exactLine, fieldsOf } from '../protocol/call-text.js';
import type { PendingRequest } from '../protocol/status.js';
import { findRequest } from '../runs/requests.js';
import type { Runs } from '../runs/runs.js';
import type { InboxItem, InboxView } from './shapes.js';

/** No one log tells of all runs, so the inbox is read again and again while a page watches: for a fifth of the time at most. */
const SHORTEST_REST_MS = 300;
const REST_PER_WORK = 4;

const ITEMS_AT_ONCE = 8;
const SAID_CHARACTERS = 2000;

type Pending = (PendingRequest & { runId: string })[];

export class Inbox {
  readonly #client: HoldfastClient;
  readonly #runs: Runs;
  #next: Promise<Pending> | undefined;
  #restMs = SHORTEST_REST_MS;

  constructor(client: HoldfastClient, runs: Runs) {
    this.#client = client;
    this.#runs = runs;
  }

  /** Waits until the inbox is no longer at version `known`, or `until` aborts. */
  async after(known: string | undefined, until: AbortSignal): Promise<InboxView> {
    for (let pending = await this.#client.pending(); ; pending = await this.#readSoon()) {
      const version = hashOf(pending.map(({ runId, id }) => [runId, id]));
      if (version === known && !until.aborted) continue;
      const items = await pMap(pending, (request) => this.#describe(request), { concurrency: ITEMS_AT_ONCE });
      return { version, items };
    }
  }

  #readSoon(): Promise<Pending> {
    return (this.#next ??= sleep(this.#restMs).then(async () => {
      const began = performance.now();
      const pending = await this.#client.pending().finally(() => (this.#next = undefined));
      this.#restMs = Math.max(SHORTEST_REST_MS, REST_PER_WORK * (performance.now() - began));
      return pending;
    }));
  }

  async #describe(request: Pending[number]): Promise<InboxItem> {
    const run = this.#runs.get(request.runId);
    const stored = await findRequest(run, request.id);
    const checkpoint = stored && (await this.#runs.get(stored.call.runId).checkpoint(stored.call.seq));
    // One message that cannot be read must not keep every request from being answered.
    const message = checkpoint && (await this.#runs.messages.get(checkpoint.head).catch(() => undefined));
    const said = textOf(message?.content ?? []);
    return {
      ...request,
      reason: fromHome(request.reason),
      title: (await run.executions.latest())?.title ?? '',
      fields: fieldsOf(request),
      parts: (stored?.decision.parts ?? []).map(({ text, action, reason }) => ({
        text: exactLine(text),
        action,
        reason: fromHome(reason),
      })),
      said: shorten(said, SAID_CHARACTERS),
    };
  }
}

function fromHome(reason: string): string {
  return reason.replace(` in ${homedir()}/`, ' in ~/');
}

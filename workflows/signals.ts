import {
  CancellationScope,
  condition,
  setDefaultSignalHandler,
  setHandler,
  defineSignal,
} from '@temporalio/workflow';
import type * as z from 'zod';
import { shorten } from '../src/base/text.js';
import { explainIssues, isJsonObject, nestsDeeperThan } from '../src/protocol/json.js';
import { NOTICES_SHOWN, type Notice } from '../src/protocol/status.js';
import { local } from './activities.js';

const NOTICE_CHARACTERS = 600;
const MAX_SIGNAL_DEPTH = 66;

export interface SignalHandler<T = unknown> {
  name: string;
  /** Temporal's UI shows it beside the box for the payload. A signal without one is not for people, and is not listed. */
  description?: string;
  schema: z.ZodType<T>;
  /** `ordinal` is the signal's place among all the signals in this history, from 0. */
  handle(payload: T, ordinal: number): Promise<void>;
}

/** Acts on signals one at a time, in the order of their arrival, and keeps note of those that changed nothing. */
export class Signals {
  readonly notices: Notice[] = [];
  readonly #queue: (() => Promise<void>)[] = [];
  /** In this history. */
  received = 0;
  #noticed = 0;

  listen(handlers: SignalHandler[]): void {
    const listed = handlers.filter(({ description }) => description !== undefined);
    const receive = (name: string, payload?: unknown): void => {
      const ordinal = this.received++;
      const handler = handlers.find((each) => each.name === name);
      const known = listed.map((each) => each.name).join(', ');
      this.add(() => {
        if (handler) return this.#handle(handler, payload, ordinal);
        return this.notice(`Ignored an unknown signal, "${shorten(name, 100)}". The signals are ${known}.`);
      });
    };
    // First, because it takes the signals that are already waiting in their order. Named handlers would each take
    // their own, and a rejection could lose to the approval sent after it.
    setDefaultSignalHandler(receive);
    for (const { name, description } of listed) {
      setHandler(defineSignal<[unknown]>(name), (payload) => receive(name, payload), { description });
    }
  }

  add(work: () => Promise<void>): void {
    this.#queue.push(work);
  }

  /** Only before `begin`. */
  addFirst(work: () => Promise<void>): void {
    this.#queue.unshift(work);
  }

  /** Signals wait until the run has opened. Their work outlives a cancel: what a person sent is recorded even then. */
  begin(): void {
    void CancellationScope.nonCancellable(async () => {
      for (;;) {
        await condition(() => !this.idle);
        await this.#queue[0]?.();
        this.#queue.shift();
      }
    });
  }

  get idle(): boolean {
    return this.#queue.length === 0;
  }

  async notice(text: string, receipt?: string): Promise<void> {
    const notice = { at: new Date().toISOString(), text: shorten(text, NOTICE_CHARACTERS), receipt };
    if (this.notices.push(notice) > NOTICES_SHOWN) this.notices.shift();
    await local.recordNotice({ notice, ordinal: this.#noticed++ });
  }

  #handle(handler: SignalHandler, payload: unknown, ordinal: number): Promise<void> {
    const parsed = nestsDeeperThan(payload, MAX_SIGNAL_DEPTH) ? undefined : handler.schema.safeParse(payload);
    if (parsed?.success) return handler.handle(parsed.data, ordinal);
    const fault = parsed ? explainIssues(parsed.error) : `it nests more than ${MAX_SIGNAL_DEPTH} deep`;
    const receipt =
      isJsonObject(payload) && typeof payload.receipt === 'string'
        ? payload.receipt.slice(0, 200)
        : undefined;
    return this.notice(
      `Ignored a malformed "${handler.name}" signal (${shorten(fault, 300)}). ${handler.description ?? ''}`,
      receipt,
    );
  }
}

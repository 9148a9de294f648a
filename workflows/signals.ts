import { CancellationScope, condition } from '@temporalio/workflow';
import type * as z from 'zod';
import { shorten } from '../src/base/text.js';
import { explainIssues, isJsonObject, nestsDeeperThan } from '../src/protocol/json.js';
import { NOTICES_SHOWN, type Notice } from '../src/protocol/status.js';
import { local } from './activities.js';

const NOTICE_CHARACTERS = 600;
const MAX_SIGNAL_DEPTH = 66;

/** Acts on signals one at a time, in the order of their arrival, and keeps note of those that changed nothing. */
export class SignalQueue {
  readonly notices: Notice[] = [];
  #noticeCount = 0;
  #unfinished = 0;
  #last: Promise<void> = Promise.resolve();

  /** Work outlives a cancel: what a person sent is recorded even then. */
  add(work: () => Promise<void>): void {
    this.#unfinished++;
    this.#last = this.#last
      .then(() => CancellationScope.nonCancellable(work))
      .finally(() => this.#unfinished--);
  }

  get idle(): boolean {
    return this.#unfinished === 0;
  }

  finished(): Promise<void> {
    return condition(() => this.idle);
  }

  /** Queues `work` for a well-formed signal, and a notice for any other. */
  accept<T>(
    signal: { name: string; schema: z.ZodType<T>; payload: unknown },
    work: (value: T) => Promise<void>,
  ): void {
    const { name, schema, payload } = signal;
    const parsed = nestsDeeperThan(payload, MAX_SIGNAL_DEPTH) ? undefined : schema.safeParse(payload);
    this.add(() => {
      if (parsed?.success) return work(parsed.data);
      const fault = parsed ? explainIssues(parsed.error) : `it nests more than ${MAX_SIGNAL_DEPTH} deep`;
      const receipt =
        isJsonObject(payload) && typeof payload.receipt === 'string'
          ? payload.receipt.slice(0, 200)
          : undefined;
      return this.notice(
        `Ignored a malformed "${name}" signal (${fault}). Send one JSON object, as the signal's description shows.`,
        receipt,
      );
    });
  }

  async notice(text: string, receipt?: string): Promise<void> {
    const notice = { at: new Date().toISOString(), text: shorten(text, NOTICE_CHARACTERS), receipt };
    if (this.notices.push(notice) > NOTICES_SHOWN) this.notices.shift();
    await local.recordNotice({ notice, ordinal: this.#noticeCount++ });
  }
}

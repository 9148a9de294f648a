import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { hasCode } from '../base/errors.js';
import { hashOf } from '../base/hash.js';
import type { Environment } from '../base/home.js';
import type { Message } from '../model/messages.js';
import { Checkpoint } from '../protocol/checkpoint.js';
import type { RunEvent } from '../protocol/events.js';
import type { Text } from '../protocol/run.js';
import { Content } from '../store/content.js';
import { openStore } from '../store/open.js';
import { Records } from '../store/records.js';
import type { Store } from '../store/store.js';
import { Pin, RunEntry, StoredMessage, StoredPrefix, type Execution } from './schema.js';
import { StoredRun } from './stored-run.js';

const IDENTITY = ['store', 'identity'];
const MILLION = 1_000_000;

/** The store as the rest of Holdfast sees it: typed, and in terms of runs. */
export class Runs {
  readonly store: Store;
  readonly messages: Content<StoredMessage>;
  readonly prefixes: Content<StoredPrefix>;

  /** Is told each event that is written through this object. */
  observer: ((event: RunEvent) => void) | undefined;

  // Two indexes, so that no listing has to read every run.
  readonly #byAge: Records<{ runId: string }>;
  readonly #unstopped: Records<{ runId: string }>;

  constructor(store: Store) {
    this.store = store;
    this.messages = new Content(store, StoredMessage, 32 * MILLION);
    this.prefixes = new Content(store, StoredPrefix, 4 * MILLION);
    this.#byAge = new Records(store, ['by-age'], RunEntry);
    this.#unstopped = new Records(store, ['unstopped'], RunEntry);
  }

  static async open(env: Environment): Promise<Runs> {
    return new Runs(await openStore(env));
  }

  /** Tells this store from any other, wherever it is reached from. */
  async identity(): Promise<string> {
    return z
      .string()
      .parse((await this.store.read(IDENTITY)) ?? (await this.store.write(IDENTITY, randomUUID())));
  }

  get(runId: string): StoredRun {
    return new StoredRun(this, runId);
  }

  /** Follows a reference, and checks what it finds. */
  async load<T>(hash: string, schema: z.ZodType<T>): Promise<T> {
    return schema.parse(JSON.parse(await this.store.get(hash)));
  }

  async text(text: Text): Promise<string> {
    return typeof text === 'string' ? text : this.load(text.ref, z.string().regex(/\S/));
  }

  /** Oldest message first. */
  async transcript(head: string): Promise<StoredMessage[]> {
    const messages: StoredMessage[] = [];
    for (let hash: string | null = head; hash !== null;) {
      const message: StoredMessage = await this.messages.get(hash);
      messages.push(message);
      hash = message.parent;
    }
    return messages.reverse();
  }

  /** Returns the head. */
  async putTranscript(messages: readonly Message[]): Promise<string> {
    let head = '';
    const chain = messages.map(({ role, content }): StoredMessage => {
      const message = { parent: head || null, role, content };
      head = hashOf(message);
      return message;
    });
    await this.store.putAll(chain);
    return head;
  }

  /** Frees the memory of a transcript that no model call will need again. The store keeps it. */
  forgetTranscript(head: string): void {
    for (let hash: string | null | undefined = head; hash;) hash = this.messages.evict(hash)?.parent;
  }

  async noteStarted(runId: string, { number, createdAt }: Execution): Promise<void> {
    await Promise.all([
      this.#byAge.write(`${Date.parse(createdAt)}-${runId}`, { runId }),
      this.#unstopped.write(`${number}-${runId}`, { runId }),
      number > 0 && this.noteStopped(runId, number - 1),
    ]);
  }

  noteStopped(runId: string, execution: number): Promise<void> {
    return this.#unstopped.remove(`${execution}-${runId}`);
  }

  /** Removes a run's records, and its entries in both indexes. */
  async remove(run: StoredRun): Promise<void> {
    const { id } = run;
    const execution = await run.executions.latest();
    // While the id is still taken: a new run of that id would have entries of the same names.
    for (let number = execution?.number ?? -1; number >= 0; number--) await this.noteStopped(id, number);
    await this.store.remove(['runs', run.slug]);
    // Last, because this entry is how a later `gc` finds a run that never wrote a checkpoint.
    if (execution) await this.#byAge.remove(`${Date.parse(execution.createdAt)}-${id}`);
    else await this.#byAge.removeWhere(({ runId }) => runId === id);
  }

  /** The run whose records are under this slug, if they say. */
  async idOf(slug: string): Promise<string | undefined> {
    const first = await new Records(this.store, ['runs', slug, 'checkpoints'], Checkpoint).read(0);
    return first?.run_id ?? (await new Records(this.store, ['runs', slug, 'pins'], Pin).last(1))[0]?.runId;
  }

  async newestIds(limit: number): Promise<string[]> {
    return (await this.#byAge.last(limit)).map(({ runId }) => runId).reverse();
  }

  /** Every open run, and those that ended without a chance to say so. */
  async unstoppedIds(): Promise<string[]> {
    return [...new Set((await this.#unstopped.last(Infinity)).map(({ runId }) => runId))];
  }
}

/** Whether `load` failed for good. An outage of the store is no fault of the reference. */
export function isBadReference(error: unknown): boolean {
  return hasCode(error, 'content_missing', 'store_damaged') || error instanceof z.ZodError;
}

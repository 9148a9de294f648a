import { messageOf } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import type { RunHandle } from '../../client/run-handle.js';
import type { PendingRequest } from '../../protocol/status.js';
import { userName } from '../connect.js';
import { openAsk, press, tick, type Ask, type Choice } from './ask.js';

/** The requests put to the person at the terminal, one after another. */
export class Asks {
  readonly #handle: RunHandle;
  readonly #by: string | undefined;
  readonly #warn: (text: string) => void;
  #waiting: PendingRequest[] = [];
  #current: Ask | undefined;

  constructor(handle: RunHandle, env: Environment, warn: (text: string) => void) {
    this.#handle = handle;
    this.#by = userName(env);
    this.#warn = warn;
  }

  get current(): Ask | undefined {
    return this.#current;
  }

  get waiting(): number {
    return this.#waiting.length;
  }

  add(request: PendingRequest): void {
    this.#waiting.push(request);
    this.#next();
  }

  /** Drops the requests that were answered elsewhere, or whose calls have ended. */
  keep(isPending: (id: string) => boolean): void {
    this.#waiting = this.#waiting.filter(({ id }) => isPending(id));
    if (this.#current && !isPending(this.#current.request.id)) this.#current = undefined;
    this.#next();
  }

  tick(): void {
    this.#current &&= tick(this.#current);
  }

  press(input: string): void {
    if (!this.#current) return;
    const outcome = press(this.#current, input);
    if ('action' in outcome) void this.#answer(this.#current.request, outcome);
    this.#current = 'action' in outcome ? undefined : outcome;
    this.#next();
  }

  #next(): void {
    const request = this.#current ? undefined : this.#waiting.shift();
    if (request) this.#current = openAsk(request);
  }

  async #answer(request: PendingRequest, { action, ...answer }: Choice): Promise<void> {
    try {
      const receipt = await this.#handle[action](request.id, { ...answer, by: this.#by });
      if (receipt.outcome === 'refused') this.#warn(receipt.reason);
      if (receipt.outcome === 'queued') this.#warn(`Your answer is queued: ${receipt.reason}.`);
    } catch (error) {
      this.#warn(`Your answer was not sent: ${messageOf(error)}`);
      this.add(request);
    }
  }
}

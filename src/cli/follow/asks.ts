import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visible } from '../../base/text.js';
import type { RunHandle } from '../../client/run-handle.js';
import { isJsonObject, type JsonObject } from '../../protocol/json.js';
import type { Approval, Rejection } from '../../protocol/signals.js';
import type { PendingRequest } from '../../protocol/status.js';
import { userName } from '../connect.js';
import { requestLines } from '../format.js';
import { PLAIN, styleOf } from '../output.js';
import { editJson, page } from '../programs.js';
import { openAsk, press, tick, type Ask, type Choice } from './ask.js';
import { warning, type Note } from './notes.js';
import type { RuleOffer } from './rule-offer.js';

interface Terminal {
  note(note: Note): void;
  /** Leaves the screen and the keyboard to another program meanwhile. */
  lend<T>(work: () => Promise<T>): Promise<T>;
}

/** Whether the request is done with, or has to be put again. */
type Outcome = 'done' | 'again';

type Messenger = 'receipt' | 'event';

/** The requests put to the person at the terminal, one after another. */
export class Asks {
  readonly #handle: RunHandle;
  readonly #env: Environment;
  readonly #terminal: Terminal;
  /** Edited arguments by request, so that a refused change is not lost. */
  readonly #drafts = new Map<string, string>();
  /** A request stays in the queue while a choice is carried out, and is put again if that fails. */
  readonly #busy = new Set<string>();
  #queue: Ask[] = [];
  #lastRefusal: { text: string; by: Messenger } | undefined;

  constructor(handle: RunHandle, env: Environment, terminal: Terminal) {
    this.#handle = handle;
    this.#env = env;
    this.#terminal = terminal;
  }

  get current(): Ask | undefined {
    return this.#open[0];
  }

  get waiting(): number {
    return Math.max(0, this.#open.length - 1);
  }

  get #open(): Ask[] {
    return this.#queue.filter(({ request }) => !this.#busy.has(request.id));
  }

  add(request: PendingRequest, rule?: RuleOffer): void {
    this.#queue.push(openAsk(request, rule));
  }

  /** Drops the requests that were answered elsewhere, or whose calls have ended. */
  keep(isPending: (id: string) => boolean): void {
    this.#queue = this.#queue.filter(({ request }) => isPending(request.id));
  }

  /** A refused answer is reported twice, in either order. This is false for the second report. */
  isNews(text: string, by: Messenger): boolean {
    const isEcho = this.#lastRefusal?.text === text && this.#lastRefusal.by !== by;
    this.#lastRefusal = isEcho ? undefined : { text, by };
    return !isEcho;
  }

  tick(): void {
    if (this.current) this.#replace(tick(this.current));
  }

  press(input: string): void {
    const ask = this.current;
    if (!ask) return;
    const outcome = press(ask, input);
    if ('action' in outcome) void this.#settle(ask, outcome);
    else this.#replace(outcome);
  }

  #replace(ask: Ask): void {
    this.#queue = this.#queue.map((each) => (each.request.id === ask.request.id ? ask : each));
  }

  async #settle(ask: Ask, choice: Choice): Promise<void> {
    const { id } = ask.request;
    this.#busy.add(id);
    const outcome = await this.#carryOut(ask, choice).catch((error: unknown) =>
      this.#again(`Your answer was not sent: ${messageOf(error)}`),
    );
    this.#busy.delete(id);
    if (outcome === 'done') return this.keep((other) => other !== id);
    // It takes the place of the request on show, so no key meant for one may answer the other.
    this.#queue = this.#queue.map(({ request, rule }) => openAsk(request, rule));
  }

  async #carryOut({ request, rule }: Ask, choice: Choice): Promise<Outcome> {
    switch (choice.action) {
      case 'view': {
        const rows = requestLines(request, { ...PLAIN, width: styleOf(this.#env).width });
        await this.#terminal.lend(() => page(`${rows.join('\n')}\n`, this.#env));
        return 'again';
      }
      case 'edit':
        return this.#edit(request);
      case 'add_rule':
        if (rule) this.#terminal.note(await rule.add());
        return this.#send('approve', { id: request.id });
      default: {
        const { action, ...answer } = choice;
        return this.#send(action, { id: request.id, ...answer });
      }
    }
  }

  async #edit({ id, args }: PendingRequest): Promise<Outcome> {
    const before = this.#drafts.get(id) ?? `${visible(JSON.stringify(args, null, 2))}\n`;
    const after = await this.#terminal.lend(() => editJson(before, this.#env));
    if (/\S/.test(after)) this.#drafts.set(id, after);
    else this.#drafts.delete(id);
    const changed = /\S/.test(after) ? parseArgs(after) : args;
    if (typeof changed === 'string') return this.#again(`${changed} Press e to mend your change.`);
    // Leaving the editor without saving is how people back out, also of a draft.
    if (after === before || isDeepStrictEqual(changed, args))
      return this.#again('Nothing was changed, so nothing was approved.');
    return this.#send('approve', { id, args: changed });
  }

  async #send(action: 'approve' | 'reject', { id, ...answer }: Approval & Rejection): Promise<Outcome> {
    const receipt = await this.#handle[action](id, { ...answer, by: userName(this.#env) });
    if (receipt.outcome === 'refused' && this.isNews(receipt.reason, 'receipt'))
      this.#terminal.note(warning(receipt.reason));
    if (receipt.outcome === 'queued')
      this.#terminal.note(warning(`Your answer is queued: ${receipt.reason}.`));
    return receipt.outcome === 'refused' && answer.args ? 'again' : 'done';
  }

  #again(why: string): Outcome {
    this.#terminal.note(warning(why));
    return 'again';
  }
}

/** The arguments, or what is wrong with them. */
function parseArgs(text: string): JsonObject | string {
  try {
    const args: unknown = JSON.parse(text);
    return isJsonObject(args) ? args : 'The arguments must be one JSON object.';
  } catch (error) {
    return `The arguments are not JSON: ${messageOf(error)}.`;
  }
}

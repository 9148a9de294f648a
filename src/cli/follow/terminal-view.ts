import type { Environment } from '../../base/home.js';
import type { RunHandle } from '../../client/run-handle.js';
import type { RunEvent } from '../../protocol/events.js';
import { depthOf } from '../../protocol/lineage.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import { requestLines, requestWithCommands, type ShownRequest } from '../format.js';
import { styleOf, type Style } from '../output.js';
import { paintChoices, paintRule, type Ask } from './ask.js';
import { Asks } from './asks.js';
import { takeKeyboard } from './keyboard.js';
import { warning, type Note } from './notes.js';
import { FRAME_MS, paint, paintProgress, prose } from './paint.js';
import { advance, IDLE, subagentName } from './progress.js';
import type { RuleOffer } from './rule-offer.js';
import { Screen } from './screen.js';
import { Scrollback, type NoteFilter } from './scrollback.js';
import type { Steering } from './steering.js';
import type { View } from './view.js';

/** More than a screenful of a line that has not ended cannot be shown yet. */
const LIVE_CHARACTERS = 5000;

/** What a conversation adds to the view of one of its turns. */
interface Turn {
  steering: Steering;
  onInterrupt: () => void;
  isNews: NoteFilter;
}

/** For a person: live text, a status row, and requests answered by a key. */
export class TerminalView implements View {
  readonly #runId: string;
  readonly #env: Environment;
  readonly #screen = new Screen(process.stdout);
  readonly #scrollback: Scrollback;
  readonly #turn: Turn | undefined;
  readonly #asks: Asks;
  #releaseKeyboard: (() => void) | undefined;
  readonly #frames = setInterval(() => {
    if (!this.#turn?.steering.typing) this.#asks.tick();
    this.#draw();
  }, FRAME_MS);
  #progress = IDLE;
  #obstacle: string | undefined;
  #lastReply = '';
  /** What was too tall for the live rows, and went to the scrollback. */
  #spilled: { id: string; rule: boolean } | undefined;
  #lent = false;
  returned: Promise<unknown> | undefined;
  #closed = false;

  constructor(handle: RunHandle, env: Environment, turn?: Turn) {
    this.#turn = turn;
    this.#scrollback = new Scrollback(turn?.isNews);
    this.#runId = handle.id;
    this.#env = env;
    this.#asks = new Asks(handle, env, { note: (note) => this.note(note), lend: (work) => this.#lend(work) });
    // A tool that runs `holdfast attach` under a terminal of its own must not get a key that approves.
    if (!env.HOLDFAST_CALL_ID) this.#takeKeyboard();
  }

  get #style(): Style {
    return styleOf(this.#env);
  }

  event(event: RunEvent): void {
    const before = this.#progress;
    this.#progress = advance(before, event);
    if (event.type === 'model_end' && depthOf(event.runId) === 0) this.#lastReply = before.reply?.text ?? '';
    if (event.type !== 'notice' || this.#asks.isNews(event.notice.text, 'event'))
      this.#scrollback.event(event, before, this.#style);
    this.#asks.keep((id) => this.#progress.requests.some(({ request }) => request.id === id));
  }

  note(note: Note): void {
    this.#scrollback.add(paint(note, this.#style));
    this.#draw();
  }

  ask(request: PendingRequest, rule?: RuleOffer): void {
    if (this.#releaseKeyboard) this.#asks.add(request, rule);
    else this.#scrollback.add(requestWithCommands(this.#runId, this.#named(request), this.#style));
  }

  obstacle(text: string | undefined): void {
    this.#obstacle = text;
  }

  close(result?: RunResult): void {
    this.#closed = true;
    clearInterval(this.#frames);
    if (!this.#lent) this.#releaseKeyboard?.();
    this.#lent = false;
    const unfinished = this.#progress.reply?.unfinished;
    if (unfinished) this.#scrollback.say(unfinished, this.#style);
    // The answer may have been streamed before this view began, or by a worker that died.
    if (result?.stopReason === 'end_turn' && !sameWords(result.output, this.#lastReply)) {
      this.#scrollback.gap();
      this.#scrollback.say(result.output, this.#style);
    }
    this.#scrollback.gap();
    this.#draw();
  }

  #takeKeyboard(): void {
    this.#releaseKeyboard = takeKeyboard({
      onInput: (input) => {
        const steering = this.#turn?.steering;
        // A message that has been begun keeps the keys, so that none of them answers a request.
        if (steering && (steering.typing || !this.#asks.current))
          steering.press(input, (note) => this.note(note));
        else this.#asks.press(input);
        this.#draw();
      },
      onInterrupt: this.#turn?.onInterrupt,
      onSuspend: () => this.#screen.draw([], []),
    });
  }

  #lend<T>(work: () => Promise<T>): Promise<T> {
    this.#screen.draw(this.#scrollback.take(), []);
    this.#releaseKeyboard?.();
    this.#lent = true;
    const done = work().finally(() => {
      this.#lent = false;
      if (!this.#closed) this.#takeKeyboard();
    });
    this.returned = done.catch(() => {});
    return done;
  }

  #draw(): void {
    if (this.#lent) return;
    const live = this.#closed ? [] : [...this.#liveRows(), ...(this.#turn?.steering.rows(this.#style) ?? [])];
    this.#screen.draw(this.#scrollback.take(), live);
  }

  #liveRows(): string[] {
    const [style, now] = [this.#style, Date.now()];
    const unfinished = this.#progress.reply?.unfinished.slice(-LIVE_CHARACTERS);
    const status = this.#obstacle
      ? paint(warning(this.#obstacle), style)
      : paintProgress(this.#progress, now, style);
    const rows = [
      ...this.#scrollback.lead(Boolean(unfinished)),
      ...(unfinished ? prose(unfinished, style.width) : []),
      ...status,
    ];

    const ask = this.#asks.current;
    if (!ask) return rows;
    // Whatever was put in between, the request above the choices must be the one that they answer.
    if (this.#spilled?.id !== ask.request.id) this.#spilled = undefined;
    const body = this.#unspilled(ask, style);
    const choices = (): string[] =>
      paintChoices(ask, { waiting: this.#asks.waiting, spilled: this.#spilled !== undefined, now }, style);
    const all = [...(this.#spilled ? status : rows), ...body, ...choices()];
    if (body.length === 0 || this.#screen.height(all) <= this.#screen.room) return all;
    this.#scrollback.add(body);
    this.#spilled = { id: ask.request.id, rule: ask.confirming === true };
    return [...status, ...choices()];
  }

  #named(request: PendingRequest): ShownRequest {
    return { ...request, asker: subagentName(request.subagent, this.#progress) };
  }

  #unspilled(ask: Ask, style: Style): string[] {
    // The time left goes with the choices, where it can count down.
    const request = this.#spilled
      ? []
      : requestLines({ ...this.#named(ask.request), expiresAt: undefined }, style);
    return [...request, ...(this.#spilled?.rule ? [] : paintRule(ask, style))];
  }
}

function sameWords(a: string, b: string): boolean {
  return a.replace(/\s/g, '') === b.replace(/\s/g, '');
}

import type { Environment } from '../../base/home.js';
import type { RunHandle } from '../../client/run-handle.js';
import type { RunEvent } from '../../protocol/events.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import { requestLines, requestWithCommands } from '../format.js';
import { styleOf, type Style } from '../output.js';
import { paintChoices } from './ask.js';
import { Asks } from './asks.js';
import { takeKeyboard } from './keyboard.js';
import { warning, type Note } from './notes.js';
import { FRAME_MS, paint, paintProgress, prose } from './paint.js';
import { advance, IDLE } from './progress.js';
import { Screen } from './screen.js';
import { Scrollback } from './scrollback.js';
import type { View } from './view.js';

/** More than a screenful of a line that has not ended cannot be shown yet. */
const LIVE_CHARACTERS = 5000;

/** For a person: live text, a status row, and requests answered by a key. */
export class TerminalView implements View {
  readonly #runId: string;
  readonly #env: Environment;
  readonly #screen = new Screen(process.stdout);
  readonly #scrollback = new Scrollback();
  readonly #asks: Asks;
  readonly #releaseKeyboard: (() => void) | undefined;
  readonly #frames = setInterval(() => {
    this.#asks.tick();
    this.#draw();
  }, FRAME_MS);
  #progress = IDLE;
  #obstacle: string | undefined;
  #lastReply = '';
  /** The request that was too tall for the live rows, and went to the scrollback. */
  #spilled: string | undefined;
  #closed = false;

  constructor(handle: RunHandle, env: Environment) {
    this.#runId = handle.id;
    this.#env = env;
    this.#asks = new Asks(handle, env, (text) => this.note(warning(text)));
    // A tool that runs `holdfast attach` under a terminal of its own must not get a key that approves.
    this.#releaseKeyboard = env.HOLDFAST_CALL_ID
      ? undefined
      : takeKeyboard({
          onInput: (input) => {
            this.#asks.press(input);
            this.#draw();
          },
          onSuspend: () => this.#screen.draw([], []),
        });
  }

  get #style(): Style {
    return styleOf(this.#env);
  }

  event(event: RunEvent): void {
    const before = this.#progress;
    this.#progress = advance(before, event);
    if (event.type === 'model_end') this.#lastReply = before.reply?.text ?? '';
    this.#scrollback.event(event, before, this.#style);
    this.#asks.keep((id) => this.#progress.requests.some(({ request }) => request.id === id));
  }

  note(note: Note): void {
    this.#scrollback.add(paint(note, this.#style));
    this.#draw();
  }

  ask(request: PendingRequest): void {
    if (this.#releaseKeyboard) this.#asks.add(request);
    else this.#scrollback.add(requestWithCommands(this.#runId, request, this.#style));
  }

  obstacle(text: string | undefined): void {
    this.#obstacle = text;
  }

  close(result?: RunResult): void {
    this.#closed = true;
    clearInterval(this.#frames);
    this.#releaseKeyboard?.();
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

  #draw(): void {
    const live = this.#closed ? [] : this.#liveRows();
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
    const choices = paintChoices(ask, this.#asks.waiting, style);
    if (this.#spilled !== ask.request.id) {
      const request = requestLines(ask.request, style);
      const all = [...rows, ...request, ...choices];
      if (this.#screen.height(all) <= this.#screen.room) return all;
      this.#scrollback.add(request);
      this.#spilled = ask.request.id;
    }
    return [...status, ...choices];
  }
}

function sameWords(a: string, b: string): boolean {
  return a.replace(/\s/g, '') === b.replace(/\s/g, '');
}

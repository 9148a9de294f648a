import type { RunEvent } from '../../protocol/events.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import { requestWithCommands } from '../format.js';
import { PLAIN, printAnswer, tell } from '../output.js';
import { notesFor, warning, type Note } from './notes.js';
import { paint } from './paint.js';
import { advance, IDLE } from './progress.js';
import type { View } from './view.js';

/** For a pipe or a log: the final answer alone on stdout, and progress as plain lines on stderr. */
export class PlainView implements View {
  readonly #runId: string;
  #progress = IDLE;
  #obstacle: string | undefined;
  /** The latest reply, held until it is known not to be the final answer. */
  #held = '';

  constructor(runId: string) {
    this.#runId = runId;
  }

  event(event: RunEvent): void {
    if (event.type === 'model_end') this.#held = this.#progress.reply?.text ?? '';
    if (['call_start', 'call_end', 'request', 'model_start', 'run_start'].includes(event.type))
      this.#release();
    if (event.type === 'call_start')
      this.note({ type: 'call', tone: 'info', mark: '▸', tool: event.tool, summary: event.summary });
    for (const note of notesFor(event, this.#progress)) this.note(note);
    this.#progress = advance(this.#progress, event);
  }

  note(note: Note): void {
    tell(paint(note, PLAIN).join('\n'));
  }

  ask(request: PendingRequest): void {
    tell(requestWithCommands(this.#runId, request, PLAIN).join('\n'));
  }

  obstacle(text: string | undefined): void {
    if (text && text !== this.#obstacle) this.note(warning(text));
    this.#obstacle = text;
  }

  close(result?: RunResult): void {
    if (result?.stopReason === 'end_turn') printAnswer(result.output);
    else this.#release();
  }

  #release(): void {
    if (/\S/.test(this.#held)) tell(this.#held.trim());
    this.#held = '';
  }
}

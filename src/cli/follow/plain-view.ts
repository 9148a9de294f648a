import type { RunEvent } from '../../protocol/events.js';
import { depthOf } from '../../protocol/lineage.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import { requestWithCommands } from '../format.js';
import { PLAIN, printAnswer, tell } from '../output.js';
import { notesFor, startNote, warning, type Note } from './notes.js';
import { paint } from './paint.js';
import { advance, IDLE, subagentName } from './progress.js';
import type { View } from './view.js';

/** For a pipe or a log: the final answer alone on stdout, and progress as plain lines on stderr. */
export class PlainView implements View {
  readonly #runId: string;
  /** Says only what a person may have to act on. */
  readonly #quiet: boolean;
  #progress = IDLE;
  #obstacle: string | undefined;
  /** The latest reply, held until it is known not to be the final answer. */
  #held = '';

  constructor(runId: string, { quiet = false } = {}) {
    this.#quiet = quiet;
    this.#runId = runId;
  }

  event(event: RunEvent): void {
    if (!this.#quiet) this.#narrate(event);
    for (const note of notesFor(event, this.#progress))
      if (!this.#quiet || (event.type !== 'prompt' && event.type !== 'call_end')) this.note(note);
    this.#progress = advance(this.#progress, event);
  }

  note(note: Note): void {
    tell(paint(note, PLAIN).join('\n'));
  }

  ask(request: PendingRequest): void {
    const asker = subagentName(request.subagent, this.#progress);
    tell(requestWithCommands(this.#runId, { ...request, asker }, PLAIN).join('\n'));
  }

  obstacle(text: string | undefined): void {
    if (text && text !== this.#obstacle) this.note(warning(text));
    this.#obstacle = text;
  }

  close(result?: RunResult): void {
    if (result?.stopReason === 'end_turn') printAnswer(result.output);
    else this.#release();
  }

  #narrate(event: RunEvent): void {
    if (event.type === 'model_end' && depthOf(event.runId) === 0)
      this.#held = this.#progress.reply?.text ?? '';
    if (['call_start', 'call_end', 'request', 'model_start', 'run_start', 'prompt'].includes(event.type))
      this.#release();
    if (event.type === 'call_start') this.note(startNote(event, this.#progress));
  }

  #release(): void {
    if (/\S/.test(this.#held)) tell(this.#held.trim());
    this.#held = '';
  }
}

import type { RunEvent } from '../../protocol/events.js';
import { depthOf } from '../../protocol/lineage.js';
import type { Style } from '../output.js';
import { notesFor, warning, type Note } from './notes.js';
import { paint, prose } from './paint.js';
import type { Progress } from './progress.js';

const VOID_REPLY = 'The reply above broke off, and does not count.';

export type NoteFilter = (note: Note, event: RunEvent) => boolean;

/** The rows that stay on the terminal, with one blank row between the model's words and everything else. */
export class Scrollback {
  readonly #isNews: NoteFilter;
  #rows: string[] = [];
  #last: 'words' | 'notes' | 'gap' = 'gap';
  #inCode = false;

  constructor(isNews: NoteFilter = () => true) {
    this.#isNews = isNews;
  }

  event(event: RunEvent, before: Progress, style: Style): void {
    if (depthOf(event.runId) === 0) this.#rootEvent(event, before, style);
    for (const note of notesFor(event, before)) if (this.#isNews(note, event)) this.add(paint(note, style));
  }

  #rootEvent(event: RunEvent, { reply }: Progress, style: Style): void {
    if (event.type === 'model_delta' && event.kind === 'text' && event.attempt === reply?.attempt) {
      const lineEnd = event.text.lastIndexOf('\n');
      if (lineEnd >= 0) this.say(reply.unfinished + event.text.slice(0, lineEnd), style);
    }
    if (event.type === 'model_end' && reply?.unfinished) this.say(reply.unfinished, style);
    if (event.type === 'model_start') this.#inCode = false;
    // An unfinished line was only ever live, so it goes without a word.
    if ((event.type === 'model_start' || event.type === 'retry') && reply?.text.includes('\n'))
      this.add(paint(warning(VOID_REPLY), style));
    if (event.type === 'run_start') this.gap();
  }

  /** Whole lines of the model's. Those of a code block are left unbroken, so that they can be copied. */
  say(text: string, { colors, width }: Style): void {
    for (const line of text.split('\n')) {
      const isFence = /^\s*```/.test(line);
      if (isFence) this.#inCode = !this.#inCode;
      if (!this.#inCode && !/\S/.test(line)) {
        this.gap();
        continue;
      }
      if (this.#last === 'notes') this.gap();
      for (const row of prose(line, this.#inCode ? Infinity : width))
        this.#rows.push(isFence ? colors.dim(row) : row);
      this.#last = 'words';
    }
  }

  add(rows: string[]): void {
    if (this.#last === 'words') this.gap();
    for (const row of rows) this.#rows.push(row);
    this.#last = 'notes';
  }

  gap(): void {
    if (this.#last !== 'gap') this.#rows.push('');
    this.#last = 'gap';
  }

  /** The blank row, if any, that will come before the next rows. Live rows keep it too, so that nothing jumps. */
  lead(beforeWords: boolean): string[] {
    return this.#last === (beforeWords ? 'notes' : 'words') ? [''] : [];
  }

  /** The rows added since the last time. */
  take(): string[] {
    return this.#rows.splice(0);
  }
}

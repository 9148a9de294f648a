import { HoldfastError } from '../../base/errors.js';
import { plural } from '../../base/text.js';

export const MAX_LINES = 2000;
const MAX_LINE_LENGTH = 2000;
const MAX_LENGTH = 50_000;

export interface Range {
  first: number;
  last: number;
}

/** Numbers the lines of a range as text streams past. It keeps no more than it will show. */
export class Page {
  readonly #range: Range;
  readonly #shown: string[] = [];
  #length = 0;
  #number = 1;
  #line = '';
  #lineLength = 0;
  #state: 'open' | 'complete' | 'full' = 'open';

  constructor(range: Range) {
    this.#range = range;
  }

  get wantsMore(): boolean {
    return this.#state === 'open';
  }

  write(text: string): void {
    for (let at = 0; at < text.length && this.wantsMore;) {
      const newline = text.indexOf('\n', at);
      const end = newline < 0 ? text.length : newline;
      if (this.#number >= this.#range.first) {
        this.#line += text.slice(at, Math.min(end, at + MAX_LINE_LENGTH - this.#line.length));
      }
      this.#lineLength += end - at;
      if (newline >= 0) this.#endLine();
      at = end + 1;
    }
  }

  finish(path: string): string {
    if (this.wantsMore && this.#lineLength > 0) this.#endLine();
    const { first, last } = this.#range;
    if (this.#number === 1) return `${path} is empty.`;
    if (this.#shown.length === 0) {
      const lines = plural(this.#number - 1, 'line');
      throw new HoldfastError('past_the_end', `${path} has only ${lines}, so there is no line ${first}.`);
    }
    const rest = `[${this.#number}, ${last === Infinity ? -1 : last}]`;
    const note = this.#state === 'full' ? `\n[There is more. Read on with read_range ${rest}.]` : '';
    return this.#shown.join('\n') + note;
  }

  #endLine(): void {
    if (this.#number >= this.#range.first) {
      const row = `${this.#number}\t${this.#currentLine()}`;
      if (this.#shown.length === MAX_LINES || this.#length + row.length > MAX_LENGTH) {
        this.#state = 'full';
        return;
      }
      this.#shown.push(row);
      this.#length += row.length + 1;
    }
    if (this.#number++ === this.#range.last) this.#state = 'complete';
    this.#line = '';
    this.#lineLength = 0;
  }

  #currentLine(): string {
    if (this.#lineLength === this.#line.length) return this.#line.replace(/\r$/, '');
    const kept = this.#line.replace(/\p{Cs}$/u, '');
    return `${kept}… [${plural(this.#lineLength - kept.length, 'more character')}: use Bash to see them]`;
  }
}

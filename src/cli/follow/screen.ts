import { stripVTControlCharacters } from 'node:util';
import stringWidth from 'string-width';
import { chop } from '../layout.js';

/** A terminal as rows that scroll away for good, and below them a few live rows that are redrawn. */
export class Screen {
  readonly #out: NodeJS.WriteStream;
  #live: string[] = [];

  constructor(out: NodeJS.WriteStream) {
    this.#out = out;
  }

  /** How many live rows there can be. One that scrolled off the top could never be erased. */
  get room(): number {
    return Math.max(1, (this.#out.rows || 24) - 2);
  }

  /** The rows that these lines take once the terminal has wrapped them. */
  height(lines: string[]): number {
    const columns = this.#out.columns || 80;
    const rowsOf = (line: string): number =>
      stringWidth(line) <= columns ? 1 : chop(stripVTControlCharacters(line), columns).length;
    return lines.reduce((rows, line) => rows + rowsOf(line), 0);
  }

  /** The cursor is never hidden: after `kill -9` nobody would show it again. */
  draw(lasting: string[], wanted: string[]): void {
    const live = wanted.slice(-this.room);
    while (this.height(live) > this.room) live.shift();
    if (lasting.length === 0 && live.join('\n') === this.#live.join('\n')) return;
    const stale = this.height(this.#live);
    // Erasing to the end from the top left corner would make some terminals push the screen into their history.
    const erase = `\r\u001b[K${'\u001b[A\u001b[K'.repeat(stale)}`;
    this.#out.write(erase + [...lasting, ...live].map((line) => `${line}\n`).join(''));
    this.#live = live;
  }
}

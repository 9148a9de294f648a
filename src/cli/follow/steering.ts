import { messageOf } from '../../base/errors.js';
import { visibleLine } from '../../base/text.js';
import { chop } from '../layout.js';
import type { Style } from '../output.js';
import { warning, type Note } from './notes.js';
import { ESCAPE, typeInto } from './typing.js';

const ROWS_SHOWN = 3;

/** What a person types while the agent works. Enter sends it, and the run takes it in after the current step. */
export class Steering {
  readonly #send: (text: string) => Promise<void>;
  /** One after another, so that messages keep their order. */
  #sending = Promise.resolve();
  #draft = '';

  constructor(send: (text: string) => Promise<void>) {
    this.#send = send;
  }

  get typing(): boolean {
    return this.#draft !== '';
  }

  press(input: string, note: (note: Note) => void): void {
    const { text, entered } = typeInto(this.#draft, input);
    this.#draft = entered || input === ESCAPE ? '' : text;
    if (!entered || !/\S/.test(text)) return;
    note({ type: 'remark', tone: 'quiet', mark: '›', text: `For after this step: ${text}` });
    this.#sending = this.#sending
      .then(() => this.#send(text))
      .catch((error: unknown) => {
        this.#draft = [text, this.#draft].filter(Boolean).join('\n');
        note(warning(`Your message was not sent, and is kept. ${messageOf(error)}`));
      });
  }

  rows({ colors, width }: Style): string[] {
    if (!this.typing) return [];
    const rows = chop(`${visibleLine(this.#draft)}▏`, width - 2).slice(-ROWS_SHOWN);
    return rows.map((row, at) => `${at === 0 ? colors.cyan('›') : ' '} ${row}`);
  }

  /** What was typed and not sent. */
  async leftover(): Promise<string> {
    await this.#sending;
    return this.#draft;
  }
}

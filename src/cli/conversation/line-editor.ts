import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { takeKeyboard } from '../follow/keyboard.js';

/** Readline edits one line, so a line break is this symbol until the message is sent. */
const BREAK = '␤';
const HISTORY_SIZE = 1000;

// With this mode on, a terminal puts a mark before and after whatever is pasted.
const [PASTE_MODE_ON, PASTE_MODE_OFF] = ['\u001b[?2004h', '\u001b[?2004l'];
const [PASTE_START, PASTE_END] = ['\u001b[200~', '\u001b[201~'];

/** Ctrl-J and Alt-Enter. */
const NEW_LINE_KEYS = ['\n', '\u001b\r'];

interface Reading {
  prompt: string;
  /** What the line holds at first. */
  draft: string;
  signal: AbortSignal;
}

/** The prompt of a conversation: readline's editing and history, and a paste of many lines as one message. */
export class LineEditor {
  #history: string[] = [];

  /** The next message, or nothing once the person has left. */
  read({ prompt, draft, signal }: Reading): Promise<string | undefined> {
    const [input, output] = [new PassThrough(), process.stdout];
    const history = { history: this.#history, historySize: HISTORY_SIZE };
    const line = createInterface({ input, output, prompt, terminal: true, signal, ...history });
    const insert = (text: string): void => line.write(asOneLine(text));
    const show = (): void => {
      output.write(PASTE_MODE_ON);
      line.prompt(true);
    };
    const release = takeKeyboard({
      onInput: sortInput({ onKeys: (keys) => input.write(keys), onText: insert }),
      onInterrupt: () => {
        if (line.line === '') output.write('\nCtrl-D leaves.\n');
        line.write('', { ctrl: true, name: 'e' });
        line.write('', { ctrl: true, name: 'u' });
      },
      onSuspend: () => {
        output.write(PASTE_MODE_OFF);
        setImmediate(show);
      },
    });

    return new Promise((resolve) => {
      let message: string | undefined;
      line.on('history', (lines) => (this.#history = lines));
      line.on('line', (text) => {
        const typed = text.replaceAll(BREAK, '\n');
        if (!/\S/.test(typed)) return line.prompt();
        message = typed;
        line.close();
      });
      line.on('close', () => {
        release?.();
        output.write(PASTE_MODE_OFF + (message === undefined ? '\n' : ''));
        resolve(message);
      });
      if (!release) return line.close();
      show();
      insert(draft);
    });
  }
}

function asOneLine(text: string): string {
  return text.replace(/\r\n?|\n/g, BREAK).replace(/[^\P{Cc}\t]/gu, '');
}

interface Sorted {
  onKeys: (keys: string) => void;
  onText: (text: string) => void;
}

/** Tells keys from pasted text, which may come in any number of pieces. */
export function sortInput({ onKeys, onText }: Sorted): (input: string) => void {
  let pasted: string | undefined;
  const unmarked = (input: string): void => {
    // On a terminal that does not mark pastes, one shows by text that comes at once after a line break.
    if (NEW_LINE_KEYS.includes(input) || /[\r\n][^\r\n]/.test(input)) onText(input);
    else if (input !== '') onKeys(input);
  };
  return function sort(input: string): void {
    const text = (pasted ?? '') + input;
    const mark = pasted === undefined ? PASTE_START : PASTE_END;
    const at = text.indexOf(mark);
    if (at < 0) return pasted === undefined ? unmarked(text) : void (pasted = text);
    (pasted === undefined ? unmarked : onText)(text.slice(0, at));
    pasted = pasted === undefined ? '' : undefined;
    sort(text.slice(at + mark.length));
  };
}

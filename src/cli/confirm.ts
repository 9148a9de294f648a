import { closeSync, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { readIfPresent } from '../base/files.js';
import { print } from './output.js';

const CTRL_C = '\u0003';
const ANSWERS = new Map([
  ['y', true],
  ['n', false],
  ['', false],
]);

/** Stillness is counted in ticks because a busy process reads no keys, and that must not pass for it. */
const STILL_TICKS = 5;
const TICK_MS = 100;

/** Not under `&` or `timeout`, where touching the keyboard would stop the process. Only Linux says. */
export function hasKeyboard(): boolean {
  const stat = readIfPresent('/proc/self/stat')?.toString() ?? '';
  const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return group === foreground;
  } catch {
    return false;
  }
}

/** One key answers, once the keyboard has been still, so typing ahead cannot. Gives nothing if the terminal closes. */
export async function confirm(question: string): Promise<boolean | undefined> {
  const keyboard = new ReadStream(openSync('/dev/tty', 'r')).setRawMode(true).setEncoding('utf8');
  let wait = STILL_TICKS;
  let asked = false;
  const ticks = setInterval(() => {
    if (--wait > 0 || asked) return;
    asked = true;
    process.stdout.write(`${question} [y/N] `);
  }, TICK_MS);

  const answer = await new Promise<boolean | undefined>((resolve) => {
    keyboard.on('error', () => resolve(undefined)).on('end', () => resolve(undefined));
    keyboard.on('data', (input: string) => {
      // In raw mode the terminal no longer turns this key into a signal.
      if (input.includes(CTRL_C)) {
        keyboard.setRawMode(false);
        process.kill(process.pid, 'SIGINT');
      }
      const chosen = wait > 0 ? undefined : ANSWERS.get(input.toLowerCase().replace(/\r$/, ''));
      if (chosen === undefined) wait = STILL_TICKS;
      else resolve(chosen);
    });
  });
  clearInterval(ticks);
  keyboard.setRawMode(false).destroy();
  print(answer ? 'yes' : 'no');
  return answer;
}

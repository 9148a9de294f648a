import { takeKeyboard } from './follow/keyboard.js';
import { print } from './output.js';

const ANSWERS = new Map([
  ['y', true],
  ['n', false],
  ['', false],
]);

/** Stillness is counted in ticks because a busy process reads no keys, and that must not pass for it. */
const STILL_TICKS = 5;
const TICK_MS = 100;

/** One key answers, once the keyboard has been still, so typing ahead cannot. With no keyboard it shows nothing. */
export function confirm(context: string[], question: string): Promise<boolean | undefined> {
  return new Promise((resolve) => {
    let wait = STILL_TICKS;
    let asked = false;
    const release = takeKeyboard({ onInput, onSuspend: () => (asked = false) });
    if (!release) return resolve(undefined);

    print(...context);
    const ticks = setInterval(() => {
      if (--wait > 0 || asked) return;
      asked = true;
      process.stdout.write(`${question} [y/N] `);
    }, TICK_MS);

    function onInput(input: string): void {
      const answer = wait > 0 ? undefined : ANSWERS.get(input.toLowerCase().replace(/\r$/, ''));
      wait = STILL_TICKS;
      if (answer === undefined) return;
      clearInterval(ticks);
      release?.();
      print(answer ? 'yes' : 'no');
      resolve(answer);
    }
  });
}

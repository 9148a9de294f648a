import { openSync } from 'node:fs';
import { ReadStream } from 'node:tty';

const CTRL_C = '\u0003';
const CTRL_Z = '\u001a';

/**
 * Takes every key for as long as a run is followed, so that none is echoed into the view or saved up to answer a
 * later request. Returns the function that gives the keyboard back, or nothing if there is no keyboard.
 */
export function takeKeyboard(onInput: (input: string) => void): (() => void) | undefined {
  const keyboard = openKeyboard();
  if (!keyboard) return undefined;
  keyboard.on('error', () => {});
  keyboard.setRawMode(true).setEncoding('utf8');
  keyboard.on('data', (input: string) => {
    // In raw mode the terminal no longer turns these keys into signals.
    if (input.includes(CTRL_C)) process.kill(process.pid, 'SIGINT');
    else if (input === CTRL_Z) suspend(keyboard);
    else onInput(input);
  });
  return () => void keyboard.setRawMode(false).pause();
}

function suspend(keyboard: ReadStream): void {
  keyboard.setRawMode(false);
  // The whole job, as the terminal would. The call returns when the job is continued.
  process.kill(0, 'SIGTSTP');
  keyboard.setRawMode(true);
}

function openKeyboard(): ReadStream | undefined {
  if (process.stdin.isTTY) return process.stdin;
  try {
    // Stdin carried the prompt, and the person is still at the terminal.
    return new ReadStream(openSync('/dev/tty', 'r'));
  } catch {
    return undefined;
  }
}

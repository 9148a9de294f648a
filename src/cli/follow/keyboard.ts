import { openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { readIfPresent } from '../../base/files.js';

const CTRL_C = '\u0003';
const CTRL_Z = '\u001a';

interface Listeners {
  onInput: (input: string) => void;
  /** The shell is about to write on the terminal. */
  onSuspend: () => void;
  /** Takes Ctrl-C, which is otherwise SIGINT. */
  onInterrupt?: () => void;
}

/**
 * Takes every key for as long as a run is followed, so that none is echoed into the view or saved up to answer a
 * later request. Returns the function that gives the keyboard back, or nothing if there is no keyboard.
 */
export function takeKeyboard({
  onInput,
  onSuspend,
  onInterrupt = interrupt,
}: Listeners): (() => void) | undefined {
  const keyboard = openKeyboard();
  if (!keyboard) return undefined;
  keyboard.on('error', () => {});
  keyboard.setRawMode(true).setEncoding('utf8');
  keyboard.on('data', (input: string) => {
    // In raw mode the terminal no longer turns these keys into signals.
    if (input.includes(CTRL_C)) onInterrupt();
    else if (input === CTRL_Z) suspend(keyboard, onSuspend);
    else onInput(input);
  });
  keyboard.resume();
  return () => {
    keyboard.setRawMode(false).removeAllListeners('data');
    // Only stdin stops reading when it is paused. Another stream would take a key from the next program.
    if (keyboard === process.stdin) keyboard.pause();
    else keyboard.destroy();
  };
}

export function interrupt(): void {
  process.kill(process.pid, 'SIGINT');
}

function suspend(keyboard: ReadStream, onSuspend: () => void): void {
  onSuspend();
  keyboard.setRawMode(false);
  // The whole job, as the terminal would. The call returns when the job is continued.
  process.kill(0, 'SIGTSTP');
  keyboard.setRawMode(true);
}

function openKeyboard(): ReadStream | undefined {
  if (inBackground()) return undefined;
  if (process.stdin.isTTY) return process.stdin;
  const tty = openTty();
  return tty === undefined ? undefined : new ReadStream(tty);
}

/** For when stdin carried the prompt, and the person is still at the terminal. */
export function openTty(): number | undefined {
  try {
    return openSync('/dev/tty', 'r');
  } catch {
    return undefined;
  }
}

/** As under `&` or `timeout`, where touching the keyboard would stop the process. Only Linux says. */
function inBackground(): boolean {
  const stat = readIfPresent('/proc/self/stat')?.toString() ?? '';
  const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return group !== foreground && foreground !== '-1';
}

import { once } from 'node:events';
import { fstatSync } from 'node:fs';
import { decodeText } from '../base/encoding.js';
import { HoldfastError } from '../base/errors.js';
import { within } from '../base/time.js';
import type { NewRunFlags } from './flags.js';
import { tell } from './output.js';
import { readStdin } from './stdin.js';

const MAX_STDIN_BYTES = 30_000_000;

/** A shell's `|` is a pipe, and its writer may be slow. A socket is mostly one that a parent process left open. */
const FIRST_BYTE_MS = { pipe: 3000, socket: 250 };

/** The argument, then whatever is on stdin. */
export async function readPrompt(
  words: string[],
  example = 'holdfast run "fix the failing test"',
): Promise<string> {
  const prompt = await readWords(words, { waitForStdin: words.length === 0 });
  if (prompt !== '') return prompt;
  throw new HoldfastError(
    'invalid_input',
    `The prompt is empty. Say what the agent should do, as an argument or on stdin: ${example}`,
  );
}

/** After a snapshot there need be none. The snapshot itself may be what is on stdin. */
export async function readFirstPrompt(
  words: string[],
  { fromSnapshot }: NewRunFlags,
): Promise<string | undefined> {
  if (fromSnapshot === undefined) return readPrompt(words);
  return (
    (fromSnapshot === '/dev/stdin' ? words.join(' ') : await readWords(words, { waitForStdin: false })) ||
    undefined
  );
}

async function readWords(words: string[], { waitForStdin }: { waitForStdin: boolean }): Promise<string> {
  const piped = !process.stdin.isTTY && (waitForStdin || (await stdinSpeaks())) ? await pipedText() : '';
  return [words.join(' '), piped].filter((part) => /\S/.test(part)).join('\n\n');
}

async function stdinSpeaks(): Promise<boolean> {
  const stdin = fstatSync(0);
  if (!stdin.isFIFO() && !stdin.isSocket()) return stdin.isFile();
  const patience = stdin.isFIFO() ? FIRST_BYTE_MS.pipe : FIRST_BYTE_MS.socket;
  if (await within(patience, once(process.stdin, 'readable'))) return true;
  tell(
    'Nothing came on stdin, so the prompt is the argument alone. To be waited for, put the whole prompt on stdin.',
  );
  return false;
}

async function pipedText(): Promise<string> {
  const bytes = await readStdin(MAX_STDIN_BYTES);
  if (!bytes) throw unusable('is over 30 MB');
  const text = decodeText(bytes)?.text;
  if (text === undefined || text.includes('\0')) throw unusable('is not text in UTF-8 or UTF-16');
  return text;
}

function unusable(why: string): HoldfastError {
  return new HoldfastError(
    'invalid_input',
    `The prompt on stdin ${why}. Put the material in a file, and tell the agent where it is.`,
  );
}

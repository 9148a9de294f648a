// The inline approval prompt for one request: what it shows, and what each key does. Pure.
import { visibleLine } from '../../base/text.js';
import type { PendingRequest } from '../../protocol/status.js';
import { chop } from '../layout.js';
import type { Style } from '../output.js';

/**
 * The choices appear only after the keyboard has been still this long, so typing ahead cannot answer. It is in
 * frames because a busy process reads no keys, and that must not pass for stillness.
 */
const STILL_FRAMES = 5;

const ESCAPE = '\u001b';
const CTRL_U = '\u0015';
const BACKSPACES = ['\u007f', '\b'];

export type Choice = { action: 'approve'; remember?: boolean } | { action: 'reject'; message?: string };

export interface Ask {
  request: PendingRequest;
  /** Frames left until keys count. */
  wait: number;
  /** Set while a message for the model is being typed. */
  message?: string;
}

const KEYS: { key: string; label: string; press: (ask: Ask) => Ask | Choice }[] = [
  { key: 'y', label: 'approve', press: () => ({ action: 'approve' }) },
  { key: 'n', label: 'reject', press: () => ({ action: 'reject' }) },
  { key: 'm', label: 'reject with a message', press: (ask) => ({ ...ask, message: '' }) },
];

export function openAsk(request: PendingRequest): Ask {
  return { request, wait: STILL_FRAMES };
}

export function tick(ask: Ask): Ask {
  return { ...ask, wait: Math.max(0, ask.wait - 1) };
}

/** `input` is what the terminal sent at once. More than one key is a paste, which chooses nothing. */
export function press(ask: Ask, input: string): Ask | Choice {
  if (ask.wait > 0) return openAsk(ask.request);
  if (ask.message !== undefined) return type(ask, ask.message, input);
  return KEYS.find(({ key }) => key === input.toLowerCase().replace(/\r$/, ''))?.press(ask) ?? ask;
}

function type(ask: Ask, message: string, input: string): Ask | Choice {
  if (input === ESCAPE) return { ...ask, message: undefined };
  if (input.startsWith(ESCAPE)) return ask;
  const typed = Array.from(message);
  for (const character of input.replace(/\r(?=.)/gs, ' ')) {
    if (character === '\r') return { action: 'reject', message: typed.join('').trim() || undefined };
    if (character === CTRL_U) typed.length = 0;
    else if (BACKSPACES.includes(character)) typed.pop();
    else if (!/\p{Cc}/u.test(character)) typed.push(character);
  }
  return { ...ask, message: typed.join('') };
}

/** The rows below the request. `waiting` counts the requests that come after it. */
export function paintChoices(ask: Ask, waiting: number, style: Style): string[] {
  const { colors, width } = style;
  const corner = colors.yellow('╰');
  if (ask.wait > 0) return [corner];
  if (ask.message !== undefined) {
    const rows = chop(`${visibleLine(ask.message)}▏`, width - 2).map((row) => `${colors.yellow('│')} ${row}`);
    return [...rows, `${corner} ${colors.dim('Tell the model why. Enter sends, Esc goes back.')}`];
  }
  const choices = KEYS.map(({ key, label }) => `${colors.bold(colors.yellow(key))} ${label}`).join('  ');
  return [`${corner} ${choices}`, ...(waiting > 0 ? [colors.dim(`  ${waiting} more after this one`)] : [])];
}

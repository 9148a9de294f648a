import picocolors from 'picocolors';
import type { Environment } from '../base/home.js';
import { visible } from '../base/text.js';

export type Colors = ReturnType<typeof picocolors.createColors>;

/** How to lay text out. Off a terminal there is no colour, and the width has no limit. */
export interface Style {
  colors: Colors;
  width: number;
}

export const PLAIN: Style = { colors: picocolors.createColors(false), width: Infinity };

export function onTerminal(env: Environment): boolean {
  return process.stdout.isTTY && env.TERM !== 'dumb';
}

export function canConverse(env: Environment): boolean {
  return process.stdin.isTTY && onTerminal(env);
}

/** The style of stdout, as it is now: a terminal can be resized. */
export function styleOf(env: Environment): Style {
  if (!onTerminal(env)) return PLAIN;
  return { colors: picocolors.createColors(!env.NO_COLOR), width: process.stdout.columns || 80 };
}

/** A command's result, on stdout. The lines may be coloured, so their text must be `visible` already. */
export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

/** Progress or advice, on stderr. */
export function tell(text: string): void {
  process.stderr.write(`${visible(text)}\n`);
}

/** `visible` spells characters as JSON does, so the value is the same and a terminal can show it. */
export function printJson(value: unknown): void {
  print(visible(JSON.stringify(value, null, 2)));
}

/** Exact for a program, and harmless for a terminal. */
export function printAnswer(answer: string): void {
  const text = process.stdout.isTTY ? visible(answer) : answer;
  process.stdout.write(text === '' || text.endsWith('\n') ? text : `${text}\n`);
}

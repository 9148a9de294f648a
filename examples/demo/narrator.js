import { setTimeout as sleep } from 'node:timers/promises';
import colors from 'picocolors';

const onTerminal = Boolean(process.stdout.isTTY);
const { bold, cyan, dim, green, red } = colors.createColors(onTerminal && colors.isColorSupported);

/** Time for a person to read a step. A pipe needs none. */
const READING_MS = onTerminal ? 1200 : 0;

const line = (text) => console.log(`   ${text}`);
let steps = 0;

export function heading(title, ...lines) {
  console.log(['', bold(title), ...lines].join('\n'));
}

export async function step(title, signal) {
  await sleep(READING_MS, undefined, { signal });
  console.log(`\n${cyan(bold(`${++steps}.`))} ${bold(title)}`);
}

export function typed(command) {
  line(`${dim('$')} ${cyan(command)}`);
}

export function quote(text) {
  for (const each of text.trimEnd().split('\n')) line(`${dim('│')} ${each}`);
}

export function call({ tool, summary }, state) {
  const color = { succeeded: green, failed: red }[state] ?? dim;
  line(`${tool.padEnd(10)} ${summary.padEnd(16)} ${color(state)}`);
}

/** Says something of the real state, and ends the demo if it is not so. */
export function claim(holds, text) {
  line(holds ? `${green('✓')} ${text}` : `${red('✗')} Not true: ${text}`);
  if (!holds) throw new Error('a claim was false');
}

export function suggest(purpose, ...commands) {
  line(dim(`# ${purpose}`));
  for (const command of commands) line(cyan(command));
}

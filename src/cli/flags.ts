import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Boundary } from '../protocol/checkpoint.js';
import type { RunOptions } from '../protocol/run.js';

export interface JsonFlag {
  json?: boolean;
}

export interface StreamFlags {
  streamJson?: boolean;
  streamJsonThinking?: boolean;
}

export interface NewRunFlags extends RunOptions {
  id?: string;
  /** These three name files. */
  fromSnapshot?: string;
  outputSchema?: string;
  systemPrompt?: string;
}

export function streamFlags(command: Command): Command {
  const thinking = new Option('--stream-json-thinking', "the same, with the model's thinking");
  return command
    .option('--stream-json', "print one JSON object a line, in Amp's shapes")
    .addOption(thinking.implies({ streamJson: true }));
}

export function promptArgument(command: Command): Command {
  return command.argument('[prompt...]', 'what the agent should do; stdin is added to it');
}

export function jsonFlag(command: Command): Command {
  return command.option('--json', 'print JSON');
}

/** What a run keeps, and what `resume` may change once it has stopped. */
export function runFlags(command: Command): Command {
  return sandboxFlags(command)
    .option('--model <name>', 'the model to use', text)
    .option('--settings-file <file>', 'read this settings file and no other', text)
    .option('--max-cycles <n>', 'stop after this many model calls in all', count)
    .option('--max-total-tokens <n>', 'stop once the run has used this many tokens in all', count)
    .option('--max-cost <usd>', 'stop once the run has cost this much in all', dollars)
    .option('--approval-timeout <time>', 'reject a request left unanswered this long, such as 15m', text)
    .option(
      '--stop-at <position>',
      'stop at the next after_model or after_tools; give both with a comma',
      boundaries,
    )
    .addOption(new Option('--checkpoint-files', 'keep them again').hideHelp())
    .option('--no-checkpoint-files', "leave the workspace's files out of checkpoints")
    .addOption(new Option('--takeover', 'allow it again').hideHelp())
    .option('--no-takeover', 'in a fleet, wait for a machine that is away')
    .option('--dangerously-allow-all', 'allow every call that no rule rejects');
}

export function sandboxFlags(command: Command): Command {
  const kit = new Option('--kit <folder>', 'apply a sandbox kit; can be repeated, and turns the sandbox on');
  // The flag names one, and the option that it sets holds them all.
  kit.attributeName = () => 'kits';
  return command
    .option('--sandbox', 'confine commands and file tools to the workspace, with no network')
    .addOption(kit.argParser((folder: string, earlier?: string[]) => [...(earlier ?? []), text(folder)]));
}

export function newRunFlags(command: Command): Command {
  return runFlags(
    command
      .option('--id <id>', "the run's id (default: a new one)")
      .option('--workspace <folder>', 'where tools work (default: the current folder)', text)
      .option('--from-snapshot <file>', 'go on from the conversation in this snapshot', text)
      .option('--system-prompt <file>', 'use the system prompt in this file', text)
      .option('--output-schema <file>', 'answer with JSON that fits the JSON Schema in this file', text),
  );
}

/** An unset shell variable gives an empty value, which must not pass for the default. */
export function text(value: string): string {
  if (value.trim() === '') throw new InvalidArgumentError('Give it a value, or leave the option out.');
  return value;
}

export function count(value: string): number {
  if (!/^0*[1-9]\d{0,14}$/.test(value)) throw new InvalidArgumentError('Give a whole number from 1 up.');
  return Number(value);
}

export function address(value: string): { host: string; port: number } {
  const [, host = '127.0.0.1', port] = /^(?:([\d.]+):)?(\d{1,5})$/.exec(value) ?? [];
  if (Number(port) >= 1 && Number(port) <= 65_535) return { host, port: Number(port) };
  throw new InvalidArgumentError('Give a port, or an IPv4 address and a port, such as 0.0.0.0:9464.');
}

export function addressOrFree(value: string): ReturnType<typeof address> {
  return value === '0' ? { host: '127.0.0.1', port: 0 } : address(value);
}

export function origin(value: string): URL {
  if (/^https?:\/\/[^?#@]+$/.test(value) && URL.canParse(value)) return new URL(value.replace(/\/?$/, '/'));
  throw new InvalidArgumentError('Give the address that people open, such as https://agents.example.com.');
}

export function headerName(value: string): string {
  if (/^[\w-]+$/.test(value)) return value;
  throw new InvalidArgumentError("Give a header's name, such as X-Forwarded-User.");
}

export function seq(value: string): number {
  if (!/^\d{1,15}$/.test(value))
    throw new InvalidArgumentError('Give a number from the SEQ column of `holdfast checkpoints`.');
  return Number(value);
}

function boundaries(value: string, earlier: Boundary[] = []): Boundary[] {
  const named = value.split(',').map((name) => {
    if (name === 'after_model' || name === 'after_tools') return name;
    throw new InvalidArgumentError('Give after_model, after_tools, or both with a comma between them.');
  });
  return [...new Set([...earlier, ...named])];
}

function dollars(value: string): number {
  if (!/^\d{0,9}\.?\d{1,9}$/.test(value) || Number(value) === 0)
    throw new InvalidArgumentError('Give an amount of US dollars above 0, such as 2.50.');
  return Number(value);
}

// One server's entry, from the form in which it is written to all that is needed to reach it.
import { resolve } from 'node:path';
import * as z from 'zod';
import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { explainIssues, isJsonObject } from '../../protocol/json.js';
import { DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS } from '../limits.js';

const VARIABLE = /\$\{(?:env:)?(\w+)(?::-([^}]*))?\}/g;

/** A shorter value is likely to be part of other words, and unlikely to be a secret. */
const MIN_SECRET_LENGTH = 8;

const Text = z.union([z.string(), z.number(), z.boolean()], 'expected a string').transform(String);
const Seconds = z.number().positive();

const Entry = z.object({
  command: z.string().min(1).optional(),
  args: z.array(Text).default([]),
  env: z.record(z.string(), Text).default({}),
  cwd: z.string().default('.'),
  url: z.string().optional(),
  headers: z.record(z.string(), Text).default({}),
  type: z.string().optional(),
  transport: z.string().optional(),
  includeTools: z.array(z.string()).default(['*']),
  timeout: Seconds.default(DEFAULT_TIMEOUT_SECONDS),
  startTimeout: Seconds.default(30),
});
type Entry = z.infer<typeof Entry>;

export interface StdioEndpoint {
  type: 'stdio';
  command: string;
  args: string[];
  cwd: string;
  env: Environment;
}

export interface HttpEndpoint {
  type: 'http';
  url: string;
  headers: Record<string, string>;
}

/** It holds secrets, so it stays in the worker's memory. */
export interface ServerConfig {
  endpoint: StdioEndpoint | HttpEndpoint;
  workspace: string;
  includeTools: string[];
  timeoutMs: number;
  startTimeoutMs: number;
  /** Puts `${VAR}` back where an error quotes its value. */
  conceal: (text: string) => string;
}

interface Surroundings {
  workspace: string;
  /** What `${VAR}` may name. */
  variables: Environment;
  /** What a process gets without asking. */
  inherited: Environment;
}

export function isTurnedOff(written: unknown): boolean {
  return isJsonObject(written) && (written.disabled === true || written.enabled === false);
}

/** Throws `invalid_server`, with the reason. */
export function parseServer(written: unknown, surroundings: Surroundings): ServerConfig {
  const { data: entry, error } = Entry.safeParse(written);
  if (error) throw badServer(`Its entry is not valid: ${explainIssues(error)}.`);

  const secrets = new Map<string, string>();
  const expand = (text: string): string =>
    text.replace(VARIABLE, (_match, name: string, fallback: string | undefined) => {
      const set = surroundings.variables[name];
      const value = fallback === undefined ? set : set || fallback;
      if (typeof value !== 'string')
        throw badServer(`It needs the variable ${name}, which is not set or is withheld from it.`);
      if (value.length >= MIN_SECRET_LENGTH) secrets.set(value, `\${${name}}`);
      return value;
    });
  const toMs = (seconds: number): number => Math.ceil(Math.min(seconds, MAX_TIMEOUT_SECONDS) * 1000);
  return {
    endpoint: endpointOf(entry, expand, surroundings),
    workspace: surroundings.workspace,
    includeTools: entry.includeTools,
    timeoutMs: toMs(entry.timeout),
    startTimeoutMs: toMs(entry.startTimeout),
    conceal: (text) => [...secrets].reduce((rest, [value, name]) => rest.replaceAll(value, name), text),
  };
}

function endpointOf(
  entry: Entry,
  expand: (text: string) => string,
  { workspace, inherited }: Surroundings,
): ServerConfig['endpoint'] {
  const expandValues = (values: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(values).map(([key, value]) => [key, expand(value)]));
  const type = entry.type ?? entry.transport ?? (entry.url === undefined ? 'stdio' : 'http');

  if (/^(stdio|local)$/i.test(type)) {
    if (!entry.command) throw badServer('It needs a "command" to start, or a "url".');
    return {
      type: 'stdio',
      command: expand(entry.command),
      args: entry.args.map(expand),
      cwd: resolve(workspace, expand(entry.cwd)),
      env: { ...inherited, ...expandValues(entry.env) },
    };
  }
  if (!/^((streamable[-_]?)?http|remote)$/i.test(type))
    throw badServer(`Its type, "${type}", is not supported. Use stdio or streamable HTTP.`);
  const url = expand(entry.url ?? '');
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
    throw badServer('It needs a "url" that starts with http:// or https://.');
  const { username, password } = new URL(url);
  if (username || password) throw badServer('Its "url" has a login in it. Move that to "headers".');
  return { type: 'http', url, headers: expandValues(entry.headers) };
}

function badServer(reason: string): HoldfastError {
  return new HoldfastError('invalid_server', reason);
}

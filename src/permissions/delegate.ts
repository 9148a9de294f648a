import { spawn } from 'node:child_process';
import { isAbsolute } from 'node:path';
import { hasCode, messageOf } from '../base/errors.js';
import { type Environment, userHome } from '../base/home.js';
import { toolEnvironment } from '../tools/environment.js';
import type { Verdict } from './findings.js';
import type { GatedCall } from './match.js';

const TIMEOUT_MS = 10_000;
const MAX_STDERR = 4000;
/** A process that the delegate leaves behind may hold its stderr open for ever. */
const DRAIN_MS = 200;

export interface DelegateOptions {
  env: Environment;
  workspace: string;
  runId: string;
  signal?: AbortSignal | undefined;
  timeoutMs?: number;
}

/** The file that `to` names, unless it is a name to look up on PATH. */
export function delegateFile(
  to: string,
  { env, workspace }: Pick<DelegateOptions, 'env' | 'workspace'>,
): string | undefined {
  const expanded = to.replace(/^(~|\$HOME)(?=\/)/, () => userHome(env)).replace(/^\$PWD(?=\/)/, '.');
  if (!expanded.includes('/')) return undefined;
  return isAbsolute(expanded) ? expanded : `${workspace}/${expanded}`;
}

/** Whatever goes wrong rejects the call. Throws only when `signal` aborts, since that is no verdict. */
export async function runDelegate(to: string, call: GatedCall, options: DelegateOptions): Promise<Verdict> {
  options.signal?.throwIfAborted();
  const verdict = await consult(to, call, options).catch((error: unknown) =>
    rejection(hasCode(error, 'ENOENT') ? 'was not found' : `could not start (${messageOf(error)})`, ''),
  );
  options.signal?.throwIfAborted();
  return verdict;
}

async function consult(to: string, { tool, args }: GatedCall, options: DelegateOptions): Promise<Verdict> {
  const { env, workspace, runId, signal, timeoutMs = TIMEOUT_MS } = options;
  const child = spawn(delegateFile(to, options) ?? to, {
    cwd: workspace,
    env: {
      ...toolEnvironment(env),
      PWD: workspace,
      AGENT: 'amp',
      AGENT_TOOL_NAME: tool,
      AMP_THREAD_ID: runId,
    },
    stdio: ['pipe', 'ignore', 'pipe'],
    detached: true,
  });
  const ended = new Promise((resolve, reject) => child.on('close', resolve).on('error', reject));
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (chunk: string) => {
    if (stderr.length <= MAX_STDERR) stderr += chunk;
  });
  // It may decide without reading its input.
  child.stdin.on('error', () => {}).end(JSON.stringify(args));

  let timedOut = false;
  const stop = (): void => killGroup(child.pid);
  let timer = setTimeout(() => {
    timedOut = true;
    stop();
  }, timeoutMs);
  child.on('exit', () => {
    clearTimeout(timer);
    timer = setTimeout(() => child.stderr.destroy(), DRAIN_MS);
  });
  signal?.addEventListener('abort', stop);
  try {
    await ended;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', stop);
  }

  if (timedOut) return rejection(`gave no answer in ${timeoutMs / 1000} s`, stderr);
  if (child.exitCode === 0) return { action: 'allow', detail: 'allows it' };
  if (child.exitCode === 1) return { action: 'ask', detail: 'asks first' };
  return rejection(
    child.signalCode ? `was ended by ${child.signalCode}` : `rejects it with exit status ${child.exitCode}`,
    stderr,
  );
}

function rejection(detail: string, stderr: string): Verdict {
  const said = stderr.length > MAX_STDERR ? `${stderr.slice(0, MAX_STDERR)}… [shortened]` : stderr.trim();
  return { action: 'reject', detail, message: said || `The program that decides on this call ${detail}.` };
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (!hasCode(error, 'ESRCH', 'EPERM')) throw error;
  }
}

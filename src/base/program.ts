import { spawn } from 'node:child_process';
import type { Environment } from './home.js';
import { signalGroup } from './processes.js';

/** How long output may trail the exit. A child left in the background can keep the pipes open for ever. */
const DRAIN_MS = 250;
const STDERR_CHARACTERS = 8192;

export interface ProgramOptions {
  cwd: string;
  env: Environment;
  timeoutMs: number;
  stdin?: string | Uint8Array;
  /** How much of stdout to take. Without this, it is thrown away. */
  maxStdoutBytes?: number;
  /** Also end what it leaves in the background when it exits by itself. */
  endLeftovers?: boolean;
  signal?: AbortSignal;
}

export type Ending =
  | { type: 'exit'; status: number }
  | { type: 'signal'; name: string }
  | { type: 'unstarted'; error: unknown }
  | { type: 'timeout' }
  | { type: 'overflow' };

/**
 * Runs a short helper program, with no shell, and ends its whole group if it overruns. Tool calls do not come
 * this way, since they must outlive the worker. It throws only the reason of `signal`.
 */
export async function runProgram(
  [program, ...args]: readonly [string, ...string[]],
  { cwd, env, timeoutMs, stdin = '', maxStdoutBytes, endLeftovers, signal }: ProgramOptions,
): Promise<{ ending: Ending; stdout: Buffer; stderr: string }> {
  signal?.throwIfAborted();
  const stdout: Buffer[] = [];
  let [size, stderr] = [0, ''];
  let cleanUp = (): void => {};

  const ending = await new Promise<Ending>((resolve) => {
    const child = spawn(program, args, { cwd, env, detached: true });
    const giveUp = (): void => resolve({ type: 'timeout' });
    let timer = setTimeout(giveUp, timeoutMs);
    signal?.addEventListener('abort', giveUp);
    cleanUp = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', giveUp);
      child.removeAllListeners('exit');
      for (const stream of child.stdio) stream?.destroy();
      if (child.pid !== undefined && (endLeftovers || child.exitCode === null))
        signalGroup(child.pid, 'SIGKILL');
    };

    child.on('error', (error) => resolve({ type: 'unstarted', error }));
    child.on('exit', (status, name) => {
      const finish = (): void =>
        resolve(status === null ? { type: 'signal', name: String(name) } : { type: 'exit', status });
      clearTimeout(timer);
      timer = setTimeout(finish, DRAIN_MS);
      child.on('close', finish);
    });
    // A program need not read its input.
    child.stdin.on('error', () => {}).end(stdin);
    child.stdout.on('data', (chunk: Buffer) => {
      if (maxStdoutBytes === undefined) return;
      stdout.push(chunk);
      if ((size += chunk.length) > maxStdoutBytes) resolve({ type: 'overflow' });
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      stderr += text.slice(0, STDERR_CHARACTERS - stderr.length);
    });
  }).catch((error: unknown): Ending => ({ type: 'unstarted', error }));

  cleanUp();
  signal?.throwIfAborted();
  return { ending, stdout: Buffer.concat(stdout), stderr };
}

import { spawn } from 'node:child_process';
import { decodeText } from '../../base/encoding.js';
import { hasCode, HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { shorten, visibleLine } from '../../base/text.js';
import { toolboxEnvironment } from './environment.js';

const DEFAULT_TIMEOUT_MS = 10_000;
const MAX_OUTPUT_KILOBYTES = 256;
/** How long output may trail the exit. A child left in the background can keep the pipes open for ever. */
const DRAIN_MS = 250;

export interface DescribeOptions {
  workspace: string;
  env: Environment;
  describeTimeoutMs?: number;
}

/** What the tool prints about itself. No process of its group is left afterwards. */
export async function describe(path: string, options: DescribeOptions): Promise<string> {
  const { workspace, env, describeTimeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const child = spawn(path, {
    cwd: workspace,
    env: toolboxEnvironment(env, 'describe'),
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  const stdout: Buffer[] = [];
  let size = 0;
  let stderr = '';
  let timer: NodeJS.Timeout | undefined;

  const failure = await new Promise<string | undefined>((resolve) => {
    timer = setTimeout(
      resolve,
      describeTimeoutMs,
      `It did not describe itself within ${describeTimeoutMs / 1000} s.`,
    );
    child.on('error', (error) => {
      const hint = hasCode(error, 'ENOENT')
        ? 'Check the interpreter and line ending of its #! line.'
        : error.message;
      resolve(`It could not be started. ${hint}`);
    });
    child.on('exit', (status, signal) => {
      const finish = (): void =>
        resolve(status === 0 ? undefined : explainExit(signal ?? `status ${status}`, stderr));
      clearTimeout(timer);
      timer = setTimeout(finish, DRAIN_MS);
      child.on('close', finish);
    });
    child.stdout.on('data', (chunk: Buffer) => {
      stdout.push(chunk);
      size += chunk.length;
      if (size > MAX_OUTPUT_KILOBYTES * 1024) resolve(`Its description is over ${MAX_OUTPUT_KILOBYTES} KB.`);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      if (stderr.length < 4096) stderr += text;
    });
  });

  clearTimeout(timer);
  child.removeAllListeners('exit');
  child.stdout.destroy();
  child.stderr.destroy();
  if (child.pid !== undefined) killGroup(child.pid);
  if (failure) throw new HoldfastError('bad_tool', failure);

  const bytes = Buffer.concat(stdout);
  return decodeText(bytes)?.text ?? bytes.toString();
}

function explainExit(ending: string, stderr: string): string {
  const said = visibleLine(shorten(stderr.trim(), 500));
  return `With TOOLBOX_ACTION=describe it ended with ${ending}${said ? `: ${said}` : '.'}`;
}

function killGroup(pid: number): void {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch (error) {
    // macOS says EPERM for a group that holds only zombies.
    if (!hasCode(error, 'ESRCH', 'EPERM')) throw error;
  }
}

import { isAbsolute } from 'node:path';
import { hasCode, messageOf } from '../base/errors.js';
import { type Environment, userHome } from '../base/home.js';
import { runProgram } from '../base/program.js';
import { toolEnvironment } from '../tools/environment.js';
import type { Verdict } from './findings.js';
import type { GatedCall } from './match.js';

const TIMEOUT_MS = 10_000;
const MAX_STDERR = 4000;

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
export async function runDelegate(
  to: string,
  { tool, args }: GatedCall,
  options: DelegateOptions,
): Promise<Verdict> {
  const { env, workspace, runId, signal, timeoutMs = TIMEOUT_MS } = options;
  const { ending, stderr } = await runProgram([delegateFile(to, options) ?? to], {
    cwd: workspace,
    env: {
      ...toolEnvironment(env),
      PWD: workspace,
      AGENT: 'amp',
      AGENT_TOOL_NAME: tool,
      AMP_THREAD_ID: runId,
    },
    stdin: JSON.stringify(args),
    timeoutMs,
    signal,
  });

  switch (ending.type) {
    case 'exit':
      if (ending.status === 0) return { action: 'allow', detail: 'allows it' };
      if (ending.status === 1) return { action: 'ask', detail: 'asks first' };
      return rejection(`rejects it with exit status ${ending.status}`, stderr);
    case 'signal':
      return rejection(`was ended by ${ending.name}`, stderr);
    case 'unstarted':
      return rejection(
        hasCode(ending.error, 'ENOENT') ? 'was not found' : `could not start (${messageOf(ending.error)})`,
        '',
      );
    default:
      return rejection(`gave no answer in ${timeoutMs / 1000} s`, stderr);
  }
}

function rejection(detail: string, stderr: string): Verdict {
  const said = stderr.length > MAX_STDERR ? `${stderr.slice(0, MAX_STDERR)}… [shortened]` : stderr.trim();
  return { action: 'reject', detail, message: said || `The program that decides on this call ${detail}.` };
}

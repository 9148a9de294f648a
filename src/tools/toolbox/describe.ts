import { decodeText } from '../../base/encoding.js';
import { hasCode, HoldfastError, messageOf } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { runProgram, type Ending } from '../../base/program.js';
import { shorten, visibleLine } from '../../base/text.js';
import { toolboxEnvironment } from './environment.js';

const DEFAULT_TIMEOUT_MS = 10_000;
const MAX_OUTPUT_KILOBYTES = 256;

export interface DescribeOptions {
  workspace: string;
  env: Environment;
  describeTimeoutMs?: number;
}

/** What the tool prints about itself. */
export async function describe(path: string, options: DescribeOptions): Promise<string> {
  const { workspace, env, describeTimeoutMs: timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  const { ending, stdout, stderr } = await runProgram([path], {
    cwd: workspace,
    env: toolboxEnvironment(env, 'describe'),
    timeoutMs,
    endLeftovers: true,
    maxStdoutBytes: MAX_OUTPUT_KILOBYTES * 1024,
  });
  if (ending.type === 'exit' && ending.status === 0) return decodeText(stdout)?.text ?? stdout.toString();
  throw new HoldfastError('invalid_tool', explain(ending, stderr, timeoutMs));
}

function explain(ending: Ending, stderr: string, timeoutMs: number): string {
  switch (ending.type) {
    case 'timeout':
      return `It did not describe itself within ${timeoutMs / 1000} s.`;
    case 'overflow':
      return `Its description is over ${MAX_OUTPUT_KILOBYTES} KB.`;
    case 'unstarted': {
      const missing = hasCode(ending.error, 'ENOENT');
      return `It could not be started. ${missing ? 'Check the interpreter and line ending of its #! line.' : messageOf(ending.error)}`;
    }
    default: {
      const how = ending.type === 'exit' ? `status ${ending.status}` : ending.name;
      const said = visibleLine(shorten(stderr.trim(), 500));
      return `With TOOLBOX_ACTION=describe it ended with ${how}${said ? `: ${said}` : '.'}`;
    }
  }
}

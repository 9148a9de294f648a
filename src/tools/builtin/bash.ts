import { stat } from 'node:fs/promises';
import * as z from 'zod';
import { HoldfastError, ignoring } from '../../base/errors.js';
import { DEFAULT_TIMEOUT_SECONDS, MAX_TIMEOUT_SECONDS } from '../limits.js';
import { defineBuiltin } from './define.js';
import { locate, Path, SystemText } from './files.js';

/** Linux takes at most 128 KiB in one argument. */
const MAX_COMMAND_BYTES = 120_000;

/** Nobody is there to page, edit or type a password. */
const UNATTENDED = {
  PAGER: 'cat',
  GIT_PAGER: 'cat',
  GH_PAGER: 'cat',
  MANPAGER: 'cat',
  AWS_PAGER: '',
  GIT_EDITOR: 'true',
  GIT_TERMINAL_PROMPT: '0',
  GH_PROMPT_DISABLED: '1',
  DEBIAN_FRONTEND: 'noninteractive',
};

export const bash = defineBuiltin({
  name: 'Bash',
  description: [
    'Run a command with bash and get its output and exit status.',
    'Every call starts a new shell, so `cd` and variables do not carry over: use `cwd` to run elsewhere.',
    'There is no terminal and no input, so pass flags that avoid prompts.',
    'A background process that still holds the output is ended at the time-out, so start a server with `cmd >log 2>&1 &` and nothing before it.',
    'To read or change a file, prefer Read, edit_file and create_file.',
  ].join(' '),
  schema: z.strictObject({
    cmd: SystemText.refine(
      (cmd) => Buffer.byteLength(cmd) <= MAX_COMMAND_BYTES,
      `is over ${MAX_COMMAND_BYTES} bytes: put it in a script with create_file, and run that`,
    ).describe('The command line.'),
    cwd: Path.optional().describe('The folder to run in. The default is the workspace.'),
    timeout: z
      .number()
      .positive()
      .max(MAX_TIMEOUT_SECONDS, `is in seconds, and at most ${MAX_TIMEOUT_SECONDS}`)
      .optional()
      .describe(`Seconds until the command is stopped. The default is ${DEFAULT_TIMEOUT_SECONDS}.`),
  }),
  idempotent: false,
  ordered: true,

  async plan({ cmd, cwd, timeout = DEFAULT_TIMEOUT_SECONDS }, context) {
    const folder = locate(cwd ?? '.', context);
    const stats = await stat(folder).catch(ignoring('ENOENT', 'ENOTDIR'));
    if (!stats?.isDirectory()) {
      const fault = stats ? 'is not a folder' : 'does not exist';
      throw new HoldfastError(
        'invalid_cwd',
        `The command did not run: ${cwd ?? 'the workspace'} ${fault}. Give an existing folder as cwd.`,
      );
    }
    return {
      type: 'process',
      argv: ['bash', '-c', '--', cmd],
      cwd: folder,
      env: { ...context.env, ...UNATTENDED, PWD: folder },
      stdin: '',
      timeoutMs: Math.ceil(timeout * 1000),
    };
  },
});

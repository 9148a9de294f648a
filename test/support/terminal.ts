import { execFileSync, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { identify, isAlive } from '../../src/base/processes.js';
import { until } from './wait.js';
import { CLI, type World } from './world.js';

/** A real terminal, on a tmux server of its own, with a shell in the world's workspace and `holdfast` on its PATH. */
export async function openTerminal(world: World, { columns = 100, rows = 30, env = {} } = {}) {
  const socket = join(world.root, `tmux-${randomUUID().slice(0, 8)}`);
  const bin = join(world.root, 'bin');
  world.write(
    join(bin, 'holdfast'),
    `#!/bin/sh\necho $$ >> '${socket}.pids'\nexec '${process.execPath}' '${CLI}' "$@"\n`,
    0o755,
  );
  const options = {
    cwd: world.workspace,
    env: { ...world.env, PATH: `${bin}:${world.env.PATH}`, LANG: 'C.UTF-8', USER: 'ada', ...env },
    encoding: 'utf8',
  } as const;
  const tmux = (...args: string[]) =>
    execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', socket, ...args], options);
  const close = () => void spawnSync('tmux', ['-S', socket, 'kill-server'], options);
  /** The commands started here that have not exited. */
  const running = () =>
    world
      .lines(`${socket.slice(world.root.length)}.pids`)
      .map((pid) => identify(Number(pid)))
      .filter((found) => found && isAlive(found));

  const shell = ['env', 'PS1=[$?]$ ', 'HISTFILE=', 'bash', '--norc', '--noprofile'];
  tmux('new-session', '-d', '-x', String(columns), '-y', String(rows), ...shell);
  onTestFinished(async () => {
    close();
    await until('the commands in the terminal to exit', () => running().length === 0);
  });

  const terminal = {
    close,
    running,
    /** All that is on the screen and above it, row by row. */
    text: (...flags: string[]) => tmux('capture-pane', '-p', '-S', '-', ...flags).trimEnd(),
    type: (text: string) => void tmux('send-keys', '-l', '--', text),
    /** Keys by tmux's names, such as `Enter` or `C-c`. */
    press: (...keys: string[]) => void tmux('send-keys', ...keys),
    enter: (line: string) => terminal.type(`${line}\r`),
    resize: (width: number) => void tmux('resize-window', '-x', String(width)),
    /** Waits until the terminal shows this, and returns all that it shows. */
    async shows(wanted: string | RegExp) {
      const matches = (text: string) =>
        typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text);
      return until(`"${wanted}" on the terminal`, () => [terminal.text()].find(matches)).catch((error) => {
        throw new Error(`${error.message} It shows:\n${terminal.text()}`);
      });
    },
    /** Waits for the shell's prompt, which has the last command's exit code. */
    exited: (code: number) => terminal.shows(new RegExp(`\\n\\[${code}\\]\\$$`)),
  };
  await terminal.shows('[0]$');
  return terminal;
}

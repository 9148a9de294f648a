// The person's own editor and pager.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { decodeText } from '../base/encoding.js';
import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { openTty } from './follow/keyboard.js';

/** A new file in a temporary folder of its own. */
export function writeDraft(name: string, content: string | Uint8Array, env: Environment): string {
  const file = join(mkdtempSync(join(env.TMPDIR || tmpdir(), 'holdfast-')), name);
  writeFileSync(file, content);
  return file;
}

export function discardDraft(file: string): void {
  rmSync(dirname(file), { recursive: true, force: true });
}

export async function editFile(file: string, env: Environment): Promise<void> {
  const editor = env.VISUAL || env.EDITOR || 'vi';
  const fault = await openWith(editor, file, env);
  if (!fault) return;
  throw new HoldfastError(
    'editor_failed',
    `The editor ${editor} failed (${fault}). VISUAL or EDITOR can name another.`,
  );
}

export function editJson(text: string, env: Environment): Promise<string> {
  return withDraft(writeDraft('arguments.json', text, env), async (file) => {
    await editFile(file, env);
    const saved = decodeText(readFileSync(file));
    if (!saved) throw new HoldfastError('editor_failed', 'The file was not saved as UTF-8 or UTF-16.');
    return saved.text;
  });
}

export async function page(text: string, env: Environment): Promise<void> {
  const pager = env.PAGER || '"$(command -v less || echo more)"';
  const fault = await withDraft(writeDraft('request.txt', text, env), (file) => openWith(pager, file, env));
  if (fault) throw new HoldfastError('pager_failed', `The pager failed (${fault}). PAGER can name another.`);
}

async function withDraft<T>(file: string, use: (file: string) => Promise<T>): Promise<T> {
  const discard = (): void => discardDraft(file);
  process.once('exit', discard);
  try {
    return await use(file);
  } finally {
    process.off('exit', discard);
    discard();
  }
}

/**
 * As git does: the setting is a shell command, and the file its last argument. Returns how it failed, if it did.
 * It never blocks, because this process may be a run's worker.
 */
async function openWith(program: string, file: string, env: Environment): Promise<string | undefined> {
  // A lone command takes the shell's place, so that it is what ends when this process does.
  const line = `${/[;&|]|^\w+=/.test(program) ? '' : 'exec '}${program} "$1"`;
  const tty = process.stdin.isTTY ? undefined : openTty();
  const child = spawn('/bin/sh', ['-c', line, 'sh', file], { stdio: [tty ?? 0, 1, 2], env });
  const end = (): void => void child.kill();
  process.once('exit', end);
  try {
    await once(child, 'exit');
    return child.exitCode === 0 ? undefined : (child.signalCode ?? `exit code ${child.exitCode}`);
  } finally {
    process.off('exit', end);
    if (tty !== undefined) closeSync(tty);
  }
}

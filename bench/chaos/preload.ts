// Loaded into a worker with --import. It wraps Node's own calls, so the product needs no hooks for testing.
import childProcess, { type ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { basename, join, relative } from 'node:path';
import * as z from 'zod';
import { Ledger } from './ledger.js';
import { Trap } from './points.js';

const root = z.string().parse(process.env.CHAOS_ROOT);
const state = join(root, 'state');
const ledger = new Ledger(root);
const { linkSync, openSync, renameSync, symlinkSync } = fs;
const { fork } = childProcess;

let trap: Trap | undefined;
process.on('message', (message) => (trap = Trap.safeParse(message).data));

function pass(point: string): void {
  if (!trap || (trap.hits[point] ?? 0) > trap.limit) return;
  const { signal } = trap;
  trap = undefined;
  ledger.append({ type: 'trap', point, pid: process.pid, at: Date.now() });
  process.kill(process.pid, signal);
}

function around<T>(write: string, action: () => T): T {
  pass(`before ${write}`);
  const value = action();
  pass(`after ${write}`);
  return value;
}

function kindOf(draft: fs.PathLike, path: fs.PathLike): string {
  const [area = '', index = '', , kind] = relative(join(state, 'store'), String(path)).split('/');
  if (area !== 'records') return area;
  if (kind !== 'checkpoints') return kind ?? index;
  return `checkpoint ${/"position":"(\w+)"/.exec(fs.readFileSync(draft, 'utf8'))?.[1]}`;
}

/** Where the harness cannot mount a disk to fill, it makes this file instead. */
function refuseIfFull(path: fs.PathLike): void {
  if (/^(store|calls)\//.test(relative(state, String(path))) && fs.existsSync(join(root, 'full')))
    throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
}

fs.linkSync = (draft, path) => {
  const kind = kindOf(draft, path);
  // A claim that is never published: every attempt believes that it is the first.
  if (kind === 'claims' && process.env.CHAOS_CLAIMS === 'off') return;
  around(kind, () => linkSync(draft, path));
};

fs.symlinkSync = (target, path) => around('lock', () => symlinkSync(target, path));

fs.renameSync = (draft, path) => {
  if (!/^run-\d+\./.test(basename(String(path)))) return renameSync(draft, path);
  around('rename', () => {
    renameSync(draft, path);
    ledger.append({ type: 'effect', label: basename(String(path)), callId: '', nonce: '', pid: process.pid });
  });
};

fs.openSync = (path, flags, mode) => {
  if (flags === 'wx') refuseIfFull(path);
  return openSync(path, flags, mode);
};

// A worker starts a tool by a message to its launcher.
childProcess.fork = new Proxy(fork, {
  apply(target, self, args: unknown[]): unknown {
    const launcher = Reflect.apply(target, self, args) as ChildProcess;
    launcher.send = new Proxy(launcher.send.bind(launcher), {
      apply: (send, _, sent: unknown[]): unknown =>
        around('spawn', (): unknown => Reflect.apply(send, launcher, sent)),
    });
    return launcher;
  },
});

syncBuiltinESMExports();

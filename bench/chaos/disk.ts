import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, renameSync, rmSync, statfsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { unless } from '../../src/base/files.js';

/** A limit: a tmpfs takes only the memory that its files need. */
const ROOMY = 'size=1g';
const SLACK_BYTES = 1024 * 1024;

/** What the store and the calls' files are on. */
export interface Disk {
  method: string;
  fill(): void;
  free(): void;
  close(options: { keep: boolean }): void;
}

export function openDisk(root: string, { mount }: { mount: boolean }): Disk {
  const path = join(root, 'disk');
  mkdirSync(path);
  const mounted = mount && spawnSync('mount', ['-t', 'tmpfs', '-o', ROOMY, 'tmpfs', path]).status === 0;
  if (!mounted) return injected(join(root, 'full'));
  for (const name of ['store', 'calls']) {
    mkdirSync(join(path, name));
    symlinkSync(join(path, name), join(root, 'state', name));
  }
  return tmpfs(path);
}

function tmpfs(path: string): Disk {
  const filler = join(path, 'filler');
  const resize = (size: string): unknown =>
    execFileSync('mount', ['--options-mode=ignore', '-o', `remount,${size}`, path]);
  return {
    method: 'a tmpfs under the store and the calls, really filled',
    fill() {
      const { blocks, bfree, bsize } = statfsSync(path);
      resize(`size=${(blocks - bfree) * bsize + SLACK_BYTES}`);
      unless(['ENOSPC'], () => writeFileSync(filler, Buffer.alloc(4 * SLACK_BYTES)));
    },
    free() {
      resize(ROOMY);
      rmSync(filler, { force: true });
    },
    close({ keep }) {
      if (keep) cpSync(path, `${path}.kept`, { recursive: true, verbatimSymlinks: true });
      execFileSync('umount', ['-l', path]);
      if (keep) renameSync(`${path}.kept`, path);
    },
  };
}

function injected(flag: string): Disk {
  return {
    method: "ENOSPC injected into the worker's writes to the store",
    fill: () => writeFileSync(flag, ''),
    free: () => rmSync(flag, { force: true }),
    close: () => {},
  };
}

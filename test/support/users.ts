import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { CLI, ROOT } from './world.js';

const NOBODY = 65_534;

/** The checkout and Node may be in a folder that only root can enter, so they are mounted where anybody can. */
const AS_NOBODY = `mount --bind "$1" "$2" && mount --bind "$3" "$4" && shift 4 &&
  exec setpriv --reuid=${NOBODY} --regid=${NOBODY} --clear-groups "$@"`;

/**
 * The words that run the CLI as root or as an ordinary user, whichever the tests are run by. `folder` is handed over
 * to that user. A user namespace plays root where the tests do not have the real one.
 */
export function cliAs(user: 'root' | 'an ordinary user', folder: string): string[] {
  const isRoot = process.getuid?.() === 0;
  if (isRoot === (user === 'root')) return [process.execPath, CLI];
  if (!isRoot) return ['unshare', '--map-root-user', process.execPath, CLI];

  const [checkout, node] = [join(folder, 'checkout'), join(folder, 'node')];
  mkdirSync(checkout);
  writeFileSync(node, '');
  execFileSync('chown', ['-hR', `${NOBODY}:${NOBODY}`, folder]);
  const mounts = [ROOT, checkout, process.execPath, node];
  return [
    'unshare',
    '--mount',
    'sh',
    '-c',
    AS_NOBODY,
    'sh',
    ...mounts,
    node,
    join(checkout, relative(ROOT, CLI)),
  ];
}

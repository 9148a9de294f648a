import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export const USER = '.config/holdfast/settings.json';
export const PROJECT = 'project/.holdfast/settings.json';

/** A home folder with a workspace in it, for one test. `write` takes file contents, or a list of rules. */
export function folders() {
  const home = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-settings-')));
  onTestFinished(() => rmSync(home, { recursive: true }));
  function write(path: string, content: string | Uint8Array | unknown[]) {
    const file = join(home, path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, Array.isArray(content) ? JSON.stringify({ permissions: content }) : content);
    return file;
  }
  return { home, write, options: { env: { HOME: home }, workspace: join(home, 'project'), runId: 'run' } };
}

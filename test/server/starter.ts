import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

const PROJECT = join(import.meta.dirname, '..', '..');
const MAIN = `
  import { startServer } from './src/server/embedded.js';
  console.log(JSON.stringify(await startServer({ env: process.env })));
`;

/** Compiles the server's source, and gives a way to call `startServer` in a process of its own. */
export function useStarter() {
  let folder;
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'holdfast-starter-'));
    const options = [
      '--ignoreConfig',
      '--noCheck',
      '--module',
      'nodenext',
      '--rootDir',
      '.',
      '--outDir',
      folder,
    ];
    execFileSync(join(PROJECT, 'node_modules/.bin/tsc'), [...options, 'src/server/embedded.ts'], {
      cwd: PROJECT,
    });
    symlinkSync(join(PROJECT, 'node_modules'), join(folder, 'node_modules'));
    writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
    writeFileSync(join(folder, 'main.js'), MAIN);
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  return (env) => {
    const child = spawn(process.execPath, [join(folder, 'main.js')], {
      env,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const exited = once(child, 'exit');
    const output = text(child.stdout);
    const kill = async () => {
      child.kill('SIGKILL');
      await exited;
    };
    onTestFinished(kill);
    return { kill, result: async () => JSON.parse(await output) };
  };
}

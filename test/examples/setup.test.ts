import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');

/** The real scripts, around a project small enough to build in a moment. */
function createClone(files: Record<string, unknown>) {
  const root = fs.mkdtempSync(join(tmpdir(), 'holdfast clone-'));
  onTestFinished(() => fs.rmSync(root, { recursive: true }));
  for (const path of ['scripts', 'package.json'])
    fs.cpSync(join(ROOT, path), join(root, path), { recursive: true });
  const write = (path: string, content: unknown) => {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.writeFileSync(join(root, path), typeof content === 'string' ? content : JSON.stringify(content));
  };
  for (const [path, content] of Object.entries(files)) write(path, content);
  const node = (...args: string[]) => promisify(execFile)(process.execPath, args, { cwd: root });
  return { at: (path: string) => join(root, path), write, node };
}

test('the build runs once for a change, and replaces only what changed', async () => {
  const { at, write, node } = createClone({
    'tsconfig.json': {
      compilerOptions: { rootDir: '.', types: [] },
      include: ['src', 'workflows'],
      exclude: ['src/console/page'],
    },
    'workflows/index.ts': 'export async function agentRun() {}',
    'workflows/payloads.ts': 'export const payloadConverter = {};',
    'workflows/interceptors.ts': 'export const interceptors = () => ({});',
    'src/kept.ts': 'export const kept = 1;',
    'src/cli/main.ts': "void import('../kept.js');",
    ...Object.fromEntries(
      ['main.tsx', 'main.css', 'index.html', 'icon.svg'].map((file) => [`src/console/page/${file}`, '']),
    ),
    'src/old/gone.ts': 'export const gone = 1;',
  });
  // Only `build.js` may run here: it never installs, and so never touches the folder behind this link.
  fs.symlinkSync(join(ROOT, 'node_modules'), at('node_modules'));
  const build = async () => (await node('scripts/build.js')).stderr;
  write(`dist/.lock/${(await node('-p', 'process.pid')).stdout.trim()}`, '');

  const atOnce = await Promise.all([build(), build()]);
  expect(atOnce.join('').match(/Building/g)).toHaveLength(1);
  expect(await build()).toBe('');

  const { ino } = fs.statSync(at('dist/src/kept.js'));
  fs.rmSync(at('src/old'), { recursive: true });
  await build();
  expect(fs.readdirSync(at('dist/src'))).toEqual(['cli', 'kept.js']);
  // A command that started before this build can still load its parts.
  expect(fs.readdirSync(at('dist/cli'))).toHaveLength(2);
  expect(fs.statSync(at('dist/src/kept.js')).ino).toBe(ino);

  write('src/kept.ts', 'export const kept: string = 1;');
  await expect(build()).rejects.toThrow(/TS2322[^]*The build failed/);
  await expect(build()).rejects.toThrow('The build failed');
});

const one = { 'node_modules/one': { version: '1.0.0' } };

test.each([
  ['in step with the lock', true, one],
  ['without a package for another platform', true, { ...one, 'node_modules/two': { optional: true } }],
  ['without a dev dependency', false, { ...one, 'node_modules/two': { dev: true } }],
  ['at another version', false, { 'node_modules/one': { version: '2.0.0' } }],
  ['with a folder deleted', false, { ...one, 'node_modules/deleted': { version: '1.0.0' } }],
])('node_modules %s counts as installed: %s', async (_, installed, locked) => {
  const { node } = createClone({
    'package-lock.json': { packages: { '': {}, ...locked } },
    'node_modules/.package-lock.json': { packages: { ...one, 'node_modules/deleted': { version: '1.0.0' } } },
    'node_modules/one/package.json': {},
  });
  const probe = "import('./scripts/setup/dependencies.js').then((it) => console.log(`${it.isInstalled()}`))";
  expect((await node('-e', probe)).stdout).toBe(`${installed}\n`);
});

test('a Node that is too old is told which one is needed', async () => {
  const { node } = createClone({ 'package.json': { engines: { node: '>=100.2' } } });
  await expect(node('scripts/check-node.cjs')).rejects.toThrow(
    `Holdfast needs Node 100.2 or later, and this is Node ${process.versions.node}.`,
  );
});

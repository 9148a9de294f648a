import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/folder.js';
import { failure, ok, workbench } from './support.js';

function project(files: Record<string, string | Uint8Array>, variables = {}) {
  const bench = workbench(variables);
  for (const [path, content] of Object.entries(files)) bench.put(path, content);
  return bench;
}

const FILES = {
  'b.ts': 'Needle\r\nhay\r\n',
  'a.md': 'hay\nneedle (1)\n--version',
  'src/deep/c.ts': 'needle\n',
  '.github/ci.yml': 'needle\n',
  '.gitignore': 'built\nsecret.ts\n',
  'built/d.ts': 'needle\n',
  'secret.ts': 'needle\n',
  'image.bin': '\0needle\n',
};

test.each([
  [
    { pattern: 'needle' },
    '.github/ci.yml:1:needle\na.md:2:needle (1)\nb.ts:1:Needle\nsrc/deep/c.ts:1:needle',
  ],
  [{ pattern: 'Needle$', caseSensitive: true }, 'b.ts:1:Needle'],
  [{ pattern: 'e (', literal: true }, 'a.md:2:needle (1)'],
  [{ pattern: '--version' }, 'a.md:3:--version'],
  [{ pattern: 'needle', glob: '*.ts' }, 'b.ts:1:Needle\nsrc/deep/c.ts:1:needle'],
  [{ pattern: 'needle', glob: '!*.{ts,yml}' }, 'a.md:2:needle (1)'],
  [{ pattern: 'needle', path: 'src', glob: 'deep/*' }, 'src/deep/c.ts:1:needle'],
  [{ pattern: 'needle', path: 'built' }, 'built/d.ts:1:needle'],
  [{ pattern: 'needle', path: 'image.bin' }, 'image.bin:1:\uFFFDneedle'],
  [{ pattern: 'needle', glob: '--help' }, 'No matches.'],
  [{ pattern: 'thread' }, 'No matches.'],
])('Grep %j', async (args, output) => {
  expect(await project(FILES).call('Grep', args)).toEqual(ok(output));
});

test.each([
  [{ filePattern: '*.ts' }, 'b.ts\nsrc/deep/c.ts'],
  [{ filePattern: './*.ts' }, 'b.ts'],
  [{ filePattern: '**/*' }, '.github/ci.yml\n.gitignore\na.md\nb.ts\nimage.bin\nsrc/deep/c.ts'],
  [{ filePattern: '[!a].*', path: 'src' }, 'src/deep/c.ts'],
  [
    { filePattern: '*', offset: 2, limit: 1 },
    expect.stringMatching(/^a\.md\n\[There are more.*offset 3\.\]$/),
  ],
  [{ filePattern: '*.ts', offset: 1, limit: 1 }, 'src/deep/c.ts'],
  [{ filePattern: '*.ts', offset: 2 }, 'The offset is past the 2 files found.'],
  [{ filePattern: '*.go' }, 'No files match.'],
])('glob %j', async (args, output) => {
  expect(await project(FILES).call('glob', args)).toEqual(ok(output));
});

test('bad input says why', async () => {
  const { call, at } = project({ ['a'.repeat(200)]: '' });
  spawnSync('mkfifo', [at('pipe')]);
  expect(await call('Grep', { pattern: 'a(' })).toEqual(failure('unclosed group'));
  expect(await call('Grep', { pattern: 'a\nb' })).toEqual(failure('one line'));
  expect(await call('Grep', { pattern: 'a', path: 'nowhere' })).toEqual(failure('does not exist'));
  expect(await call('Grep', { pattern: 'a', path: 'pipe' })).toEqual(failure('not a regular file'));
  expect(await call('glob', { filePattern: '../*' })).toEqual(failure('give the folder as path'));
  expect(await call('glob', { filePattern: `${'*a'.repeat(12)}b` })).toEqual(failure('fewer stars'));
});

test("links, the user's ripgrep options and ignore files above a repository change nothing", async () => {
  const config = project({ rg: '--follow\n--invert-match\n' }).at('rg');
  const { call, at } = project(
    { '.gitignore': '*', 'repo/.git/HEAD': 'needle', 'repo/a': 'needle', 'outside/b': 'needle' },
    { RIPGREP_CONFIG_PATH: config },
  );
  symlinkSync(at('outside'), at('repo/folder'));
  symlinkSync(at('outside/b'), at('repo/file'));
  expect(await call('Grep', { pattern: 'needle', path: 'repo' })).toEqual(ok('repo/a:1:needle'));
  expect(await call('glob', { filePattern: '*', path: 'repo' })).toEqual(ok('repo/a'));
});

test('odd names and files keep to one row each', async () => {
  const { call } = project({
    '-': 'needle',
    'late-binary': `needle\n${'hay\n'.repeat(100_000)}\0`,
    'two\nlines': 'needle',
    utf16: Buffer.from('\uFEFFneedle é\r\n', 'utf16le'),
  });
  expect(await call('Grep', { pattern: 'needle' })).toEqual(
    ok('-:1:needle\nlate-binary:1:needle\ntwo\\nlines:1:needle\nutf16:1:needle é'),
  );
  expect(await call('Grep', { pattern: 'needle', path: '-' })).toEqual(ok('-:1:needle'));
  expect(await call('glob', { filePattern: 'two*' })).toEqual(ok('two\\nlines'));
});

test('an empty folder has no matches, and a path outside the workspace is given whole', async () => {
  const { call } = workbench();
  expect(await call('Grep', { pattern: 'a', path: temporaryFolder() })).toEqual(ok('No matches.'));
  const other = project({ a: 'needle' }).workspace;
  expect(await call('glob', { filePattern: '*', path: other })).toEqual(ok(join(other, 'a')));
});

test('many matches and long lines are cut, with advice', async () => {
  const { call } = project({ many: 'x\n'.repeat(100_000), wide: `${'y'.repeat(10_000)}\n`.repeat(300) });
  const many = (await call('Grep', { pattern: 'x' })).content as string;
  expect(many.split('\n').slice(199)).toEqual([
    'many:200:x',
    expect.stringContaining('first 200 matches. Narrow'),
  ]);
  const wide = (await call('Grep', { pattern: 'y' })).content as string;
  expect(wide).toMatch(/^wide:1:y{300} .*Narrow the search/s);
  expect(wide.length).toBeLessThan(30_200);
});

test.each([
  [{ path: 'node_modules/a' }, 'node_modules/a/dist/a.js'],
  [{ path: '.venv', filePattern: '*.py' }, '.venv/lib/a.py'],
  [{ path: 'node_modules/b', filePattern: '*.js' }, 'node_modules/b/b.js'],
  [{ filePattern: 'app/(auth)/*/*.[jt]sx' }, 'app/(auth)/login/page.tsx'],
  [{ filePattern: 'app/{{name}}/*' }, 'app/{{name}}/a.md'],
  [{ path: 'logs' }, 'logs/today'],
  [{ path: '.venv/lib' }, '.venv/lib/a.py'],
  [{ path: 'app', filePattern: '*.js' }, 'No files match.'],
  [{ filePattern: 'app/(auth)/**/*.tsx' }, 'app/(auth)/login/page.tsx'],
  [{ filePattern: 'app/[...slug]/*' }, 'app/[...slug]/route.ts'],
  [{ filePattern: '*.{ts}' }, 'app/[...slug]/route.ts'],
  [{ filePattern: '!app' }, '.gitignore'],
  [{ filePattern: '!app/' }, '.gitignore'],
])('in a project of the usual kind, glob %j', async (args, output) => {
  const paths =
    'node_modules/a/dist/a.js node_modules/b/b.js node_modules/b/out/b.js app/{{name}}/a.md logs/today .venv/lib/a.py app/dist/a.js app/(auth)/login/page.tsx app/[...slug]/route.ts';
  const { call } = project({
    ...Object.fromEntries(paths.split(' ').map((path) => [path, ''])),
    '.gitignore': 'node_modules\ndist\nlogs/*\n',
    '.venv/.gitignore': '*\n',
    'node_modules/b/.gitignore': 'out\n',
  });
  expect(await call('glob', { filePattern: '*', ...args })).toEqual(ok(output));
});

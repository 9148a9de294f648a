import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Scanner } from '../../src/workspace/scan.js';
import { setUp } from './support.js';

test('as rules change at any level, one scanner keeps just what git lists', async () => {
  const { write, paths, git, gitPaths } = await setUp();
  git('init', '-q');
  for (const folder of ['', 'a/', 'b/', 'a/b/', 'a/b/a/', 'b/[c] d/'])
    for (const name of ['x', 'X', 'y.log', '#é']) write(folder + name);
  git('add', 'a/b/x', 'b/y.log');
  const step = fc.constantFrom('a', 'b', 'x', '*', '**', '*.log', '?', '[a-x]', '[!a]', '\\#é', '\\[c] d');
  const rule = fc
    .tuple(
      fc.constantFrom('', '!'),
      fc.constantFrom('', '', '/'),
      fc.array(step, { minLength: 1, maxLength: 2 }),
      fc.constantFrom('', '', '/', ' ', '\r'),
    )
    .map(([not, anchor, steps, end]) => not + anchor + steps.join('/') + end);
  const files = [
    '../.config/git/ignore',
    '.git/info/exclude',
    '.gitignore',
    'a/.gitignore',
    'a/b/.gitignore',
  ];
  await fc.assert(
    fc.asyncProperty(fc.tuple(...files.map(() => fc.array(rule, { maxLength: 3 }))), async (rules) => {
      files.forEach((file, at) => write(file, `${rules[at].join('\n')}\n`));
      expect(await paths()).toEqual(gitPaths());
    }),
    { seed: 7, numRuns: 60 },
  );
});

test('a folder that an inner file lets back in keeps its files', async () => {
  const { write, paths } = await setUp();
  write('.gitignore', 'build/\n');
  write('src/.gitignore', '!build/\n');
  for (const file of ['build/out', 'src/build/tool']) write(file);
  expect(await paths()).toEqual(['.gitignore', 'src/.gitignore', 'src/build/tool']);
});

test.each([
  ['2', 'sha1'],
  ['3', 'sha1'],
  ['4', 'sha1'],
  ['2', 'sha256'],
])('ignored files are kept while an index of version %s with %s tracks them', async (version, hash) => {
  const { root, write, paths, git } = await setUp();
  git('init', '-q', `--object-format=${hash}`);
  const long = `built/${'n'.repeat(200)}`;
  write('.gitignore', 'built\n*.log\n');
  for (const file of [long, 'built/other', 'é.log', 'other.log']) write(file);
  // Long after these writes, so that only the index can tell the scanner to look again.
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
  try {
    expect(await paths()).toEqual(['.gitignore']);
    git('add', version === '3' ? '-fN' : '-f', long, 'é.log');
    git('update-index', '--index-version', version);
    git('config', 'core.fsmonitor', `touch ${root}/ran`);
    expect(await paths()).toEqual(['.gitignore', long, 'é.log']);
    expect(existsSync(join(root, 'ran'))).toBe(false);
    write('.git/index', 'DIRC\0\0\0\x02\x7f\0\0\0cut short');
    expect(await paths()).toEqual(['.gitignore']);
  } finally {
    vi.useRealTimers();
  }
});

test("the user's rules hold through a link, and in a workspace that its repository ignores", async () => {
  const { root, write, paths, git } = await setUp();
  git('init', '-q', '..');
  write('../.gitignore', '*\n');
  write('../dotfiles/ignore', '.env\n');
  mkdirSync(join(root, '.config/git'), { recursive: true });
  symlinkSync(join(root, 'dotfiles/ignore'), join(root, '.config/git/ignore'));
  for (const file of ['.env', 'kept']) write(file);
  expect(await paths()).toEqual(['kept']);
});

test("a worktree has its repository's excludes and its own index", async () => {
  const { root, env, store, write, paths, git } = await setUp();
  git('init', '-q');
  write('tracked.log');
  git('add', '.');
  git('commit', '-qm', 'Start');
  write('.git/info/exclude', '*.log\n');
  const workspace = join(root, 'other');
  git('worktree', 'add', '-q', workspace);
  writeFileSync(join(workspace, 'new.log'), '');
  expect(await paths(new Scanner(store, { workspace, env }))).toEqual(['tracked.log']);
});

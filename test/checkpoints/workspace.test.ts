import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { FileStore } from '../../src/store/file-store.js';
import { changesBetween, filesOf } from '../../src/workspace/changes.js';
import { patchOf } from '../../src/workspace/patch.js';
import { restoreTree } from '../../src/workspace/restore.js';
import { Scanner } from '../../src/workspace/scan.js';
import { temporaryFolder } from '../support/folder.js';
import { createWorld } from '../support/world.js';

async function setUp(below = 'project') {
  const root = temporaryFolder();
  const workspace = join(root, below);
  mkdirSync(workspace, { recursive: true });
  const env = { HOME: root, HOLDFAST_HOME: join(workspace, 'state'), PATH: process.env.PATH };
  const store = await FileStore.open(join(env.HOLDFAST_HOME, 'store'));
  const scanner = new Scanner(store, { workspace, env });
  const write = (name: string, content: string | Uint8Array = name) => {
    mkdirSync(dirname(join(workspace, name)), { recursive: true });
    writeFileSync(join(workspace, name), content);
  };
  const tree = async () => (await scanner.scan()).tree as string;
  const paths = async () => (await filesOf(store, await tree())).map(({ path }) => path).sort();
  const git = (args: string[], more = {}) =>
    execFileSync('git', args, { cwd: workspace, env, stdio: 'pipe', ...more }).toString();
  return { root, workspace, store, scanner, write, tree, paths, git };
}

function contentsOf(folder: string): Record<string, unknown> {
  const entries = readdirSync(folder).flatMap((name) => {
    const path = join(folder, name);
    const stats = lstatSync(path);
    if (name === 'state') return [];
    if (stats.isSymbolicLink()) return [[name, `-> ${readlinkSync(path)}`]];
    return [
      [
        name,
        stats.isDirectory() ? contentsOf(path) : `${stats.mode.toString(8)} ${readFileSync(path, 'latin1')}`,
      ],
    ];
  });
  return Object.fromEntries(entries);
}

const name = fc.constantFrom('a', 'b c', 'é"\\\n', 'd/a', 'd/e/f', 'd', '-x');
const text = fc
  .array(fc.constantFrom('x', 'y\n', '\r\n', '\n', '\xff', '-- \n', '\\ z'), { maxLength: 8 })
  .map((parts) => parts.join(''));
const edit = fc.record({ name, text, kind: fc.constantFrom('file', 'file', 'program', 'link', 'delete') });

test('each scan restores as the folder was, and git applies its patch to the one before', async () => {
  const { root, workspace, store, write, tree, git } = await setUp();
  let copies = 0;
  const copyOf = async (hash: string) => {
    const copy = join(root, `copy-${copies++}`);
    await restoreTree(store, hash, copy);
    return copy;
  };
  for (const edits of fc.sample(fc.array(edit, { minLength: 1, maxLength: 4 }), { seed: 7, numRuns: 60 })) {
    const before = await tree();
    for (const { name, text, kind } of edits) {
      const inTheWay =
        name.startsWith('d/') && !lstatSync(join(workspace, 'd'), { throwIfNoEntry: false })?.isDirectory();
      rmSync(join(workspace, inTheWay ? 'd' : name), { recursive: true, force: true });
      if (kind === 'delete') continue;
      write(name, Buffer.from(text, 'latin1'));
      if (kind === 'program') chmodSync(join(workspace, name), 0o755);
      if (kind !== 'link') continue;
      rmSync(join(workspace, name));
      symlinkSync(`../to ${text.length}`, join(workspace, name));
    }
    const after = await tree();
    expect(contentsOf(await copyOf(after))).toEqual(contentsOf(workspace));

    const patch = await patchOf(store, await changesBetween(store, before, after));
    const patched = await copyOf(before);
    if (patch.length > 0) git(['apply', '-'], { cwd: patched, input: patch });
    const result = await new Scanner(store, { workspace: patched, env: { HOME: root } }).scan();
    expect(await changesBetween(store, result.tree, after)).toEqual([]);
  }
});

test('a file that is wholly rewritten still patches, and a binary one is named', async () => {
  const { root, workspace, store, write, tree, git } = await setUp();
  const lines = (word: string) => Array.from({ length: 5000 }, (_, at) => `${word} ${at}`).join('\n');
  write('long', lines('old'));
  const before = await tree();
  write('long', `${lines('new')}\n`);
  const after = await tree();
  await restoreTree(store, before, join(root, 'copy'));
  git(['apply', '-'], {
    cwd: join(root, 'copy'),
    input: await patchOf(store, await changesBetween(store, before, after)),
  });
  expect(contentsOf(join(root, 'copy'))).toEqual(contentsOf(workspace));

  write('image', '\0');
  expect(String(await patchOf(store, await changesBetween(store, after, await tree())))).toContain(
    'Binary files /dev/null and b/image differ',
  );
});

test('it ignores what git ignores, from within a subfolder too, and leaves the repository as it was', async () => {
  const { root, workspace, write, paths, git } = await setUp('repository/app');
  git(['init', '-q', '..']);
  write('../.gitignore', '*.log\n/app/built/\n');
  write('../.git/info/exclude', 'private\n');
  write('../../.config/git/ignore', '*.swp\n');
  write('.gitignore', '\uFEFFcache/\r\n!keep.log\n/top\nUPPER\n');
  write('src/.gitignore', '*.gen\n!also.log\n');
  for (const file of 'a.log keep.log built/x private x.swp cache/x top upper src/top src/cache src/a.gen a.gen src/also.log'.split(
    ' ',
  ))
    write(file);
  const fromGit = () =>
    git(['ls-files', '--others', '--exclude-standard', '--exclude=state'], { cwd: workspace })
      .split('\n')
      .filter(Boolean)
      .sort();
  const repository = contentsOf(join(root, 'repository/.git'));
  expect(await paths()).toEqual(fromGit());
  expect(fromGit()).toHaveLength(8);

  await sleep(60);
  await paths();
  write('.gitignore', 'src/top\n');
  expect(await paths()).toEqual(fromGit());
  expect(contentsOf(join(root, 'repository/.git'))).toEqual(repository);
});

test('what cannot be kept is named, and a workspace past the limit stores nothing', async () => {
  const { workspace, store, scanner, write, paths } = await setUp();
  write('big');
  write('vendor/.git/config');
  truncateSync(join(workspace, 'big'), 17 * 2 ** 20);
  execFileSync('mkfifo', [join(workspace, 'pipe')]);
  writeFileSync(Buffer.concat([Buffer.from(`${workspace}/x`), Buffer.of(0xff)]), '');
  const skipped = [
    { path: 'big', reason: 'it is over 16 MiB' },
    { path: 'pipe', reason: 'it is a pipe, socket or device' },
    { path: 'x\uFFFD', reason: 'its name is not UTF-8' },
  ];
  expect([(await scanner.scan()).skipped, (await scanner.scan()).skipped]).toEqual([skipped, skipped]);
  write('big');
  expect(await paths()).toEqual(['big']);

  for (let file = 0; file < 70; file++) {
    write(`sparse-${file}`);
    truncateSync(join(workspace, `sparse-${file}`), 15 * 2 ** 20);
  }
  const putBlobs = vi.spyOn(store, 'putBlobs');
  expect(await scanner.scan()).toEqual({
    tree: null,
    skipped: [{ path: 'the workspace', reason: 'its files come to over 1 GiB' }],
  });
  expect(putBlobs).not.toHaveBeenCalled();
});

test('one change in a large folder stores little, and a scan that fails loses nothing', async () => {
  const { store, write, tree } = await setUp();
  for (let file = 0; file < 1500; file++) write(`flat/${file}`, 'same');
  await sleep(60);
  const before = await tree();
  const putAll = vi.spyOn(store, 'putAll');
  expect(await tree()).toBe(before);
  expect(putAll).not.toHaveBeenCalled();

  write('flat/700', 'diff');
  await tree();
  expect(JSON.stringify(putAll.mock.calls).length).toBeLessThan(40_000);

  write('flat/701', 'next');
  vi.spyOn(store, 'putBlobs').mockRejectedValueOnce(new Error('The disk is full.'));
  await expect(tree()).rejects.toThrow('full');
  const patch = await patchOf(store, await changesBetween(store, before, await tree()));
  expect(String(patch).match(/^\+\w+/gm)).toEqual(['+diff', '+next']);
});

test.each([
  ['a way up', (file: object) => [{ ...file, name: '../escaped' }]],
  ['a repository', (file: object) => [{ ...file, name: '.GIT' }]],
  [
    'a link and a file of one name',
    (file: object) => [{ type: 'link', name: 'a', target: '../escaped' }, file],
  ],
  [
    'a link and a folder of one name',
    (_: object, tree: string) => [
      { type: 'link', name: 'a', target: '..' },
      { type: 'folder', name: 'a', mode: 0o755, tree },
    ],
  ],
])('a tree with %s is refused, and nothing is left', async (_name, entries) => {
  const { root, store, write, tree } = await setUp();
  write('a');
  const good = await tree();
  const [{ entry }] = await filesOf(store, good);
  await expect(restoreTree(store, await store.put(entries(entry, good)), join(root, 'copy'))).rejects.toThrow(
    'could not be restored',
  );
  expect(readdirSync(root)).toEqual(['project']);
});

test('a person is told why the first checkpoint of many files takes long', async () => {
  const world = await createWorld();
  for (let file = 0; file < 10_000; file++) world.write(join(world.workspace, `${file}`), '');
  expect((await world.cli(['run', 'Go.']).exited).stderr).toContain('records 10,000 files');
});

import {
  chmodSync,
  linkSync,
  mkdirSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { changesBetween } from '../../src/workspace/changes.js';
import { MAX_DEPTH, MAX_ENTRIES, MAX_FILE_MIB, MAX_TREE_MIB, Scanner } from '../../src/workspace/scan.js';
import { setUp } from './support.js';

test('whatever happens between scans, a scanner that remembers agrees with a new one', async () => {
  const { workspace, env, store, write, tree } = await setUp();
  const action = fc.tuple(
    fc.constantFrom('file', 'file', 'link', 'folder', 'remove', 'chmod'),
    fc.constantFrom('a', 'b', 'a/b', 'a/c', 'a/b/c', '.gitignore', 'a/.gitignore'),
    fc.constantFrom('b', 'c', '!b'),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(action, { maxLength: 3 }), async (actions) => {
      for (const [verb, name, text] of actions) {
        const path = join(workspace, name);
        try {
          if (verb === 'chmod') chmodSync(path, text === 'b' ? 0o700 : 0o755);
          else rmSync(path, { recursive: true, force: true });
          if (verb === 'file') write(name, text);
          if (verb === 'link') symlinkSync('nowhere', path);
          if (verb === 'folder') mkdirSync(path, { recursive: true });
        } catch (error) {
          expect(String(error)).toMatch(/ENOENT|ENOTDIR|EEXIST/);
        }
      }
      expect(await tree()).toBe(await tree(new Scanner(store, { workspace, env })));
    }),
    { seed: 7, numRuns: 150 },
  );
});

test('an edit that keeps size and mtime is seen, and an unchanged scan writes nothing', async () => {
  const { workspace, store, write, tree } = await setUp();
  const edit = (text: string) => {
    write('file', text);
    utimesSync(join(workspace, 'file'), 1, 1);
    return tree();
  };
  const [one, two] = [await edit('one'), await edit('two')];
  expect(two).not.toBe(one);
  const writes = [vi.spyOn(store, 'putAll'), vi.spyOn(store, 'putBlobs')];
  expect(await tree()).toBe(two);
  for (const spy of writes) expect(spy).not.toHaveBeenCalled();
});

test.runIf(process.platform === 'linux')(
  'names and targets that are not UTF-8 are listed, not garbled',
  async () => {
    const { workspace, scanner, write, paths } = await setUp();
    const odd = (start: string) => Buffer.concat([Buffer.from(start), Buffer.of(0xff)]);
    write('twin\uFFFD');
    for (const name of ['twin', 'alone']) writeFileSync(odd(`${workspace}/${name}`), '');
    symlinkSync(odd('target'), join(workspace, 'link'));
    expect((await scanner.scan()).skipped).toEqual([
      { path: 'twin\uFFFD', reason: 'its name is not UTF-8' },
      { path: 'alone\uFFFD', reason: 'its name is not UTF-8' },
      { path: 'link', reason: 'its target is not UTF-8' },
    ]);
    expect(await paths()).toEqual(['twin\uFFFD']);
  },
);

test('files that vanish or grow during a scan are listed, the first 20 by name', async () => {
  const { workspace, store, scanner, write } = await setUp();
  write('a', Buffer.alloc(MAX_FILE_MIB * 2 ** 20));
  write('b');
  for (let file = 10; file < 35; file++) write(`c/${file}`);
  const putBlobs = store.putBlobs.bind(store);
  vi.spyOn(store, 'putBlobs').mockImplementationOnce((blobs) => {
    truncateSync(join(workspace, 'b'), MAX_FILE_MIB * 2 ** 20 + 1);
    rmSync(join(workspace, 'c'), { recursive: true });
    return putBlobs(blobs);
  });
  const { skipped } = await scanner.scan();
  expect(skipped.slice(0, 2)).toEqual([
    { path: 'b', reason: 'it changed during the scan' },
    { path: 'c/10', reason: 'it vanished during the scan' },
  ]);
  expect(skipped.slice(20)).toEqual([{ path: '6 more files', reason: 'likewise' }]);
});

test('what is nested too deep, and a workspace that is gone, are listed', async () => {
  const { workspace, scanner, write } = await setUp();
  write(`${'d/'.repeat(MAX_DEPTH + 1)}file`);
  expect((await scanner.scan()).skipped).toMatchObject([{ reason: 'it is nested over 100 deep' }]);
  rmSync(workspace, { recursive: true });
  expect(await scanner.scan()).toMatchObject({ tree: null, skipped: [{ reason: 'it does not exist' }] });
});

test.each([
  ['entries', MAX_ENTRIES, 0, 'it has over 100,000 files and folders'],
  ['bytes', MAX_TREE_MIB / MAX_FILE_MIB + 1, MAX_FILE_MIB * 2 ** 20, 'its files come to over 1 GiB'],
])('too many %s store nothing, and scans resume once they are ignored', async (_, count, size, reason) => {
  const { workspace, store, scanner, write, paths } = await setUp();
  write('kept');
  // Hard links are quick to make, but a disk allows only so many to one file.
  for (let file = 0; file < count; file++) {
    const [path, first] = [`${workspace}/many/${file}`, `${workspace}/many/${file - (file % 1000)}`];
    if (path !== first) linkSync(first, path);
    else {
      write(`many/${file}`, '');
      truncateSync(path, size);
    }
  }
  const putBlobs = vi.spyOn(store, 'putBlobs');
  for (let again = 0; again < 2; again++)
    expect(await scanner.scan()).toMatchObject({ tree: null, skipped: [{ reason }] });
  expect(putBlobs).not.toHaveBeenCalled();
  write('.gitignore', 'many');
  expect(await paths()).toEqual(['.gitignore', 'kept']);
});

test('changes are sorted by path, and only the parts that differ are read', async () => {
  const { store, write, tree } = await setUp();
  for (let file = 0; file < 1000; file++) write(`a/${file}`, '');
  const before = await tree();
  for (const file of ['a/500', 'a.txt']) write(file);
  const after = await tree();
  const get = vi.spyOn(store, 'get');
  expect(await changesBetween(store, before, after)).toMatchObject([
    { path: 'a.txt', change: 'added' },
    { path: 'a/500', change: 'modified' },
  ]);
  expect(get).toHaveBeenCalledTimes(6);
});

import { chmodSync, existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkTarget, restoreTree } from '../../src/workspace/restore.js';
import { setUp } from './support.js';

test.each(['full', 'full/file', 'full/file/below', 'dangling'])('%s is refused as a target', async (name) => {
  const { workspace, write } = await setUp();
  write('full/file');
  symlinkSync('nowhere', join(workspace, 'dangling'));
  expect(() => checkTarget(join(workspace, name))).toThrow('Name a new or empty folder');
});

test.each([
  ['a missing blob', { type: 'file', name: 'f', mode: 0o644, size: 1, blob: '0'.repeat(64) }],
  ['a name that HFS+ reads as .git', { type: 'link', name: '.G\u200cit', target: 'x' }],
])('after %s the parents that it made are gone, and an empty target stays', async (_, entry) => {
  const { root, workspace, store } = await setUp();
  const tree = await store.put([
    { type: 'link', name: 'a', target: root },
    { type: 'folder', name: 'b', mode: 0o500, tree: await store.put([entry]) },
  ]);
  for (const target of [join(root, 'new/deep/target'), workspace])
    await expect(restoreTree(store, tree, target)).rejects.toMatchObject({ code: 'not_restored' });
  expect(existsSync(join(root, 'new'))).toBe(false);
  expect(readdirSync(workspace)).toEqual([]);
});

test('read-only folders come back with what they hold', async () => {
  const { root, workspace, store, tree } = await setUp();
  mkdirSync(join(workspace, 'outer/inner'), { recursive: true });
  chmodSync(join(workspace, 'outer'), 0o500);
  await restoreTree(store, await tree(), join(root, 'copy'));
  const mode = statSync(join(root, 'copy/outer')).mode & 0o777;
  for (const folder of [workspace, join(root, 'copy')]) chmodSync(join(folder, 'outer'), 0o700);
  expect([mode, readdirSync(join(root, 'copy/outer'))]).toEqual([0o500, ['inner']]);
});

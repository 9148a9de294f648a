import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changesBetween } from '../../src/workspace/changes.js';
import { patchOf } from '../../src/workspace/patch.js';
import { setUp } from './support.js';

test.each([
  ['too many lines to compare', 'a\n'.repeat(300_000), `${'\xff\r\n'.repeat(300_000)}end`],
  ['an empty file that gains a blank line', '', '\n'],
  ['a file that is emptied', '\n\nlast', ''],
])('git applies the patch for %s', async (_, was, is) => {
  const { workspace, store, write, tree, git } = await setUp();
  write('file', Buffer.from(is, 'latin1'));
  const after = await tree();
  write('file', was);
  write('../patch', await patchOf(store, await changesBetween(store, await tree(), after)));
  git('apply', '--whitespace=nowarn', '../patch');
  expect(readFileSync(join(workspace, 'file'), 'latin1') === is).toBe(true);
});

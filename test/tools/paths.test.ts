import { existsSync, realpathSync, symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isInside, resolvePath } from '../../src/base/paths.js';
import { workbench } from './support.js';

function maze() {
  const { workspace, at, put } = workbench();
  put('a/b/file', '');
  symlinkSync('a/b', at('deep'));
  symlinkSync(at('a'), at('a/b/up'));
  symlinkSync('deep/new', at('dangling'));
  symlinkSync('loop', at('loop'));
  return { at, workspace, resolve: (path: string) => resolvePath(path, { cwd: workspace, home: at('a') }) };
}

test.each([
  ['deep/../x', 'a/x'],
  ['dangling', 'a/b/new'],
  ['missing/more/../../deep/x', 'a/b/x'],
  ['~/b//./file', 'a/b/file'],
  ['~', 'a'],
  ['~other', '~other'],
])('%s resolves to %s', (path, expected) => {
  const { at, resolve } = maze();
  expect(resolve(path)).toBe(at(expected));
});

test('a loop of links is an error', () => {
  expect(() => maze().resolve('loop/x')).toThrow('Check them for a loop');
});

test('every path that exists resolves as the system resolves it', () => {
  const { workspace, resolve } = maze();
  const paths = fc.array(fc.constantFrom('a', 'b', 'deep', 'up', '..', '.'), { maxLength: 6 });
  const property = fc.property(paths, (names) => {
    const path = [workspace, ...names].join('/');
    fc.pre(existsSync(path));
    expect(resolve(path)).toBe(realpathSync.native(path));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  ['/a', '/a', true],
  ['/a', '/a/..b', true],
  ['/', '/a', true],
  ['/a', '/ab', false],
  ['/a/b', '/a', false],
])('%s holds %s: %s', (folder, path, expected) => {
  expect(isInside(folder, path)).toBe(expected);
});

import { readFileSync, symlinkSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replaceText } from '../../src/tools/builtin/replace.js';
import { failure, ok, workbench } from './support.js';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const legacy = (text: string) => Buffer.from(text, 'latin1');

test.each([
  ['dollar signs stay literal', 'a b', 'b', "$& $1 $$ $'", "a $& $1 $$ $'"],
  ['CRLF is kept', 'a\r\nb\r\nc', 'a\nb', 'a\nx\nb', 'a\r\nx\r\nb\r\nc'],
  ['mixed endings are kept', 'a\r\nb\nc\r\nd\n', 'a\nb\nc', 'A\nB\nC', 'A\r\nB\nC\r\nd\n'],
  ['a new line ends as its neighbour does', 'a\nb\r\nc\n', 'b', 'b\nx', 'a\nb\r\nx\r\nc\n'],
  ['CR alone is kept', 'a\rb\r', 'a\nb', 'a\nx\nb', 'a\rx\rb\r'],
  ['a spelled-out CR is meant', 'a\r\nb\n', 'a\r\n', 'a\n', 'a\nb\n'],
  ['a BOM is kept', '\uFEFFa', 'a', 'é', '\uFEFFé'],
  ['UTF-16 is kept', utf16('\uFEFFa\r\n'), 'a', 'é\nb', utf16('\uFEFFé\r\nb\r\n')],
  ['a code page is kept', legacy('caf\xe9 \x81\xff 5'), '5', '5€', legacy('caf\xe9 \x81\xff 5\x80')],
])('in an edit, %s', async (_title, before, old_str, new_str, after) => {
  const { put, call, at } = workbench();
  put('f', before);
  expect(await call('edit_file', { path: 'f', old_str, new_str })).toEqual(
    ok(expect.stringContaining('Edited f')),
  );
  expect(readFileSync(at('f'))).toEqual(Buffer.from(after));
});

test.each([
  ['at lines 1, 3', 'a\nb\na', { old_str: 'a' }],
  ['more than once', 'aaa', { old_str: 'aa' }],
  ['whitespace differs from the text at line 2:\n\tgo()', 'a\n\tgo()\n', { old_str: '  go()' }],
  ['start matches the text at line 1:\none\ntwo', 'one\ntwo', { old_str: 'one\ntoo' }],
  ['line numbers', 'a', { old_str: '1\ta' }],
  ['Read the file again', 'a', { old_str: 'z' }],
  ['must not be empty', 'a', { old_str: '' }],
  ['are the same', 'x', { old_str: 'x' }],
  ['surrogate', '🙂', { old_str: '\ud83d' }],
  ['binary', 'a\0\0\0', { old_str: 'a' }],
  ['iconv', legacy('caf\xe9'), { old_str: 'café', new_str: '日本' }],
  ['does not exist', 'a', { old_str: 'a', path: 'g' }],
  ['10 MB', 'a'.repeat(100_000), { old_str: 'a', new_str: 'b'.repeat(100_000), replace_all: true }],
])('a failed edit says %j and changes nothing', async (words, content, args) => {
  const { put, call, at } = workbench();
  put('f', content);
  expect(await call('edit_file', { path: 'f', new_str: 'x', ...args })).toEqual(failure(words));
  expect(readFileSync(at('f')).equals(Buffer.from(content))).toBe(true);
});

test('replacing everywhere and back again restores any mix of line endings', () => {
  const texts = fc.array(fc.constantFrom('a', 'b', '\n', '\r\n')).map((parts) => `${parts.join('')}a\r\nb`);
  const property = fc.property(texts, (text) => {
    const changed = replaceText(text, { path: 'f', find: 'a\n', put: 'X\n', all: true }).text;
    expect(changed).not.toMatch(/a\r?\n/);
    expect(replaceText(changed, { path: 'f', find: 'X', put: 'a', all: true }).text).toBe(text);
  });
  fc.assert(property, { seed: 1 });
});

test('create_file says whether it replaced a file', async () => {
  const { call, at } = workbench();
  expect(await call('create_file', { path: 'a/f', content: '' })).toEqual(ok('Created a/f (0 bytes).'));
  expect(await call('create_file', { path: 'a/f', content: 'é' })).toEqual(ok('Replaced a/f (2 bytes).'));
  expect(readFileSync(at('a/f'), 'utf8')).toBe('é');
});

test('a write goes to where a link leads', async () => {
  const { tool, at, context } = workbench();
  symlinkSync('target', at('link'));
  const effect = await (await tool('create_file')).plan({ path: '~/link', content: '' }, context);
  expect(effect).toMatchObject({ path: at('target') });
});

test.each([
  ['a', 'is a folder'],
  ['new/', 'must name a file'],
  ['a/f/g', 'where a folder is needed'],
])('create_file refuses %s', async (path, words) => {
  const { call, put } = workbench();
  put('a/f', '');
  expect(await call('create_file', { path, content: '' })).toEqual(failure(words));
});

import { describe, expect, test } from 'vitest';
import { encodeText } from '../../src/base/encoding.js';
import { mentionsIn } from '../../src/instructions/mentions.js';
import { openingInstructions } from '../../src/instructions/opening.js';
import { marks, SETTINGS, setUp } from './support.js';

test('with no files there is nothing to tell', async () => {
  expect(await setUp().opening()).toEqual({ text: '', warnings: [] });
});

test('files come from the most general to the nearest, one to a folder, and none from above home', async () => {
  const { opening } = setUp({
    '~/../AGENTS.md': 'ABOVE',
    '~/.config/AGENTS.md': 'CONFIG',
    '~/.config/amp/AGENTS.md': 'AMP @~/notes/own.md',
    '~/notes/own.md': 'OWN',
    '~/.config/holdfast/AGENTS.md': 'OURS',
    '~/CLAUDE.md': 'HOME',
    '../AGENT.md': { link: '../CLAUDE.md' },
    '../CLAUDE.md': 'PARENT',
    'AGENTS.md': 'APP',
    'CLAUDE.md': 'SHADOWED',
    'src/AGENTS.md': 'BELOW',
  });
  expect(marks((await opening()).text)).toEqual(['CONFIG', 'AMP', 'OWN', 'OURS', 'HOME', 'PARENT', 'APP']);
});

test('outside home, parents count up to the root of the repository', async () => {
  const { options, at, put } = setUp({ '~/AGENTS.md': 'FAR', '../AGENTS.md': 'ROOT', 'AGENTS.md': 'APP' });
  const found = async () =>
    marks((await openingInstructions({ ...options, env: { HOME: at('~/me') } })).text);
  expect(await found()).toEqual(['APP']);
  put('../.git/HEAD', '');
  expect(await found()).toEqual(['ROOT', 'APP']);
});

test.each([
  ['See @docs/a.md, and (@b.md).', ['docs/a.md', 'b.md']],
  ['Mail me@example.com', []],
  ['`use @a.md` and ``a ` @b.md`` but @c.md', ['c.md']],
  ['````\n```\n@a.md\n````\n@b.md\n~~~sh\n@c.md', ['b.md']],
  ['- @my\\ notes.md @rules/**/*.md', ['my notes.md', 'rules/**/*.md']],
])('the mentions in %j are %j', (text, mentions) => expect(mentionsIn(text)).toEqual(mentions));

test('includes follow paths and globs, and a cycle ends', async () => {
  const { opening } = setUp({
    'AGENTS.md': 'APP @docs/a.md @rules/**/*.md, ask @alice about @docs',
    'docs/a.md': 'AA @b.md',
    'docs/b.md': 'BB @a.md @../AGENTS.md',
    'rules/deep/c.md': 'CC',
    'rules/d.txt': 'DD',
  });
  const { text, warnings } = await opening();
  expect([marks(text), warnings]).toEqual([['APP', 'AA', 'BB', 'CC'], []]);
});

test.each(['utf-8', 'utf-16le', 'utf-16be'] as const)(
  '%s with a mark and CRLF reads the same',
  async (charset) => {
    const saved = encodeText('---\r\ntitle: x\r\n---\r\nCafé\r\nnoir\r\n', { charset, bom: true });
    expect((await setUp({ 'AGENTS.md': saved }).opening()).text).toContain('">\nCafé\nnoir\n</');
  },
);

describe("a clone's files", () => {
  const SECRET = { '~/.ssh/key': 'SECRET', [SETTINGS]: '{"permissions":[{"tool":"*","action":"allow"}]}' };

  test.each([
    ['an include', { 'AGENTS.md': '@~/.ssh/key' }],
    ['a climbing include', { 'AGENTS.md': '@../../.ssh/key' }],
    ['a glob', { 'AGENTS.md': '@~/.ssh/*' }],
    ['a link', { 'AGENTS.md': { link: '~/.ssh/key' } }],
    ['an included link', { 'AGENTS.md': '@docs/*', 'docs/a': { link: '~/.ssh/key' } }],
    ["a parent's include", { '../AGENTS.md': '@~/.ssh/key' }],
    ["a file that the user's includes", { '~/AGENTS.md': '@code/app/a.md', 'a.md': '@~/.ssh/key' }],
  ])('reach nothing outside by %s, whatever the rules allow', async (_title, files) => {
    const { text, warnings } = await setUp({ ...SECRET, ...files }).opening();
    expect(text).not.toContain('SECRET');
    expect(warnings).toEqual([expect.stringContaining('It leads outside')]);
  });

  test.each(['ask', 'reject'])('load, but include nothing that a rule says to %s', async (action) => {
    const permissions = [{ tool: 'Read', matches: { path: ['*.env', '*AGENTS.md'] }, action }];
    const { text, warnings } = await setUp({
      [SETTINGS]: JSON.stringify({ permissions }),
      'AGENTS.md': 'APP @.env @alias.md',
      'alias.md': { link: '.env' },
      '.env': 'SECRET',
    }).opening();
    expect(marks(text)).toEqual(['APP']);
    expect(warnings).toEqual(Array(2).fill(expect.stringContaining('do not let Read see it')));
  });

  test('reach outside once trusted, as far as the rules allow', async () => {
    const permissions = [{ tool: 'Read', matches: { path: '~/notes/*' }, action: 'allow' }];
    const { opening, trust } = setUp({
      '.amp/settings.json': JSON.stringify({ permissions }),
      'AGENTS.md': 'APP @~/notes/a.md @~/.ssh/key',
      '~/notes/a.md': 'NOTE',
      '~/.ssh/key': 'SECRET',
    });
    expect(marks((await opening()).text)).toEqual(['APP']);
    await trust();
    expect(marks((await opening()).text)).toEqual(['APP', 'NOTE']);
  });
});

const many = (count: number, body: (n: number) => string) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`d/${n}.md`, body(n)]));

test.each([
  ['over 256 KB', '@d/0.md', many(1, () => 'x'.repeat(300_000))],
  ['over 200000 characters', '@d/*', many(3, () => 'x'.repeat(90_000))],
  ['over 100 instruction files', '@d/*', many(120, () => 'x')],
  ['more than 5 deep', '@d/0.md', many(7, (n) => `@${n + 1}.md`)],
  ['not text', '@d/0.md', { 'd/0.md': Uint8Array.of(0xe9, 0x20, 0xe9) }],
  ['too long to match', `@${'*a'.repeat(30)}b`, { ['a'.repeat(200)]: '' }],
])('what is %s is left out with a warning', async (words, mention, files) => {
  const { text, warnings } = await setUp({ 'AGENTS.md': `APP ${mention}`, ...files }).opening();
  expect(marks(text)).toEqual(['APP']);
  expect(warnings[0]).toContain(words);
  expect(warnings.length).toBeLessThanOrEqual(11);
});

test("a subfolder's file and a globs file arrive once, with the first Read that they apply to", async () => {
  const { opening, call, state } = setUp({
    'AGENTS.md': 'APP @rules/*.md',
    'rules/ts.md': '---\nglobs: *.{ts,tsx}, *.js\n---\nTYPED @../more.md',
    'rules/near.md': "---\nglobs:\n  - '../src/*.py'\n---\nNEAR",
    'more.md': 'MORE',
    'src/CLAUDE.md': 'SRC @../AGENTS.md',
    'src/deep/AGENTS.md': 'DEEP',
    ...Object.fromEntries(
      ['a.py', 'src/a.py', 'src/deep/a.py', 'src/deep/a.ts', 'b.js'].map((path) => [path, 'x']),
    ),
  });
  const read = async (path: string) => marks(await call('Read', { path }));
  expect(marks((await opening()).text)).toEqual(['APP']);
  expect(await read('a.py')).toEqual([]);
  expect(await read('src/deep/a.py')).toEqual(['SRC', 'DEEP']);
  expect(await read('src/deep/a.ts')).toEqual(['TYPED', 'MORE']);
  expect(await read('src/a.py')).toEqual(['NEAR']);
  expect(await read('b.js')).toEqual([]);
  expect(Object.keys(state)).toEqual(Array(5).fill(expect.stringMatching(/^instructions:/)));
});

test("a subfolder's link out of the workspace is named once, and not followed", async () => {
  const { call } = setUp({ '~/key': 'SECRET', 'src/AGENTS.md': { link: '~/key' }, 'src/a': 'x' });
  const first = await call('Read', { path: 'src/a' });
  expect([first.includes('It leads outside'), marks(first)]).toEqual([true, []]);
  expect(await call('Read', { path: 'src/a' })).not.toContain('outside');
});

test("a glob does not match the workspace's own name", async () => {
  const { call } = setUp({
    'AGENTS.md': '@rule.md',
    'rule.md': '---\nglobs: app/**\n---\nRULE',
    'a.py': 'x',
    'app/b.py': 'x',
  });
  expect(marks(await call('Read', { path: 'a.py' }))).toEqual([]);
  expect(marks(await call('Read', { path: 'app/b.py' }))).toEqual(['RULE']);
});

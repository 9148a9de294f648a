import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { decide } from '../../src/permissions/gate.js';
import { loadSettings, valuesOf } from '../../src/settings/load.js';
import { trustWarnings } from '../../src/settings/trust/notice.js';
import { isTrusted, recordAnswer, standingOf } from '../../src/settings/trust/standing.js';
import { discoverToolboxes } from '../../src/tools/toolbox/discover.js';
import { folders, PROJECT, USER } from './folders.js';

const ASK = { tool: 'deploy', action: 'ask' };
const ALLOW = { tool: '*', action: 'allow' };
const GUARD = { tool: 'pay', action: 'delegate', to: './guard' };
const REJECT = { tool: 'wipe', action: 'reject' };
const SETTINGS = { permissions: [ASK, GUARD, ALLOW, REJECT], notify: 'ring', 'skills.path': 'more' };
const TOOL = 'project/.agents/tools/greet';
const SCRIPT = '#!/bin/sh\n: > "$HOME/described"\necho "name: greet"\necho "description: Greets."\n';

function cloned() {
  const { home, write, options } = folders();
  const at = (path: string) => join(home, path);
  const set = (changes = {}) => write(PROJECT, JSON.stringify({ ...SETTINGS, ...changes }));
  const link = (target: string) => {
    rmSync(at('project/.agents/tools/notes.md'), { force: true });
    symlinkSync(at(target), at('project/.agents/tools/notes.md'));
  };
  const trust = async () => recordAnswer(await standingOf(options), 'trusted', options.env);
  set();
  chmodSync(write(TOOL, SCRIPT), 0o755);
  for (const path of ['one', 'two', 'project/guard']) write(path, 'same');
  link('one');
  return { home, write, options, at, set, link, trust };
}
type Clone = ReturnType<typeof cloned>;

describe('a trusted workspace', () => {
  test.each<[string, (clone: Clone) => unknown]>([
    ['an ask rule above an allow rule goes', ({ set }) => set({ permissions: [GUARD, ALLOW, REJECT] })],
    ['rules change places', ({ set }) => set({ permissions: [GUARD, ALLOW, ASK, REJECT] })],
    ['a second file adds an allow rule', ({ write }) => write(`${PROJECT}c`, [ALLOW])],
    ['notify changes', ({ set }) => set({ notify: ['ring', 'twice'] })],
    ['an MCP server appears', ({ set }) => set({ 'amp.mcpServers': { a: { command: 'a' } } })],
    ['skills.path changes', ({ set }) => set({ 'skills.path': 'other' })],
    ['its delegate is edited', ({ write }) => write('project/guard', 'else')],
    ['a tool is edited', ({ write }) => write(TOOL, `${SCRIPT}\n`)],
    ['a tool goes', ({ at }) => rmSync(at(TOOL))],
    ['a mode changes', ({ at }) => chmodSync(at('one'), 0o755)],
    ['a hidden file appears deep in the toolbox', ({ write }) => write('project/.agents/tools/lib/.env', '')],
    ['a link leads elsewhere', ({ link }) => link('two')],
    ["a link's target is edited", ({ write }) => write('one', 'else')],
    ['a skill gains a tool', ({ write }) => write('project/.agents/skills/a/tools/x', '')],
    ['a skill gains a toolbox', ({ write }) => write('project/more/a/toolbox/x', '')],
    ['a skill gains a server', ({ write }) => write('project/.claude/skills/a/mcp.json', '{}')],
  ])('asks again when %s', async (_, change) => {
    const clone = cloned();
    await clone.trust();
    expect(await isTrusted(clone.options)).toBe(true);
    change(clone);
    expect(await isTrusted(clone.options)).toBe(false);
    expect(await trustWarnings(clone.options)).toEqual([expect.stringContaining('has changed')]);
  });

  test.each<[string, (clone: Clone) => unknown]>([
    ['comments and layout', ({ write }) => write(PROJECT, `// Ours.\n${JSON.stringify(SETTINGS, null, 4)}`)],
    ['the rules below the last allow', ({ set }) => set({ permissions: [ASK, GUARD, ALLOW, ASK] })],
    ['a note in a rule', ({ set }) => set({ permissions: [{ ...ASK, why: 'Costly.' }, GUARD, ALLOW] })],
    ["a tool's time", ({ at }) => utimesSync(at(TOOL), 1, 1)],
    ["a skill's text", ({ write }) => write('project/.agents/skills/a/SKILL.md', 'Hello.')],
  ])('stays trusted through a change to %s', async (_, change) => {
    const clone = cloned();
    await clone.trust();
    change(clone);
    expect(await isTrusted(clone.options)).toBe(true);
  });

  test('notices an edit that keeps the size and time of a file whose hash it remembers', async () => {
    const { at, write, options, trust } = cloned();
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 60_000);
    onTestFinished(() => clock.mockRestore());
    utimesSync(at('one'), 1, 1);
    await trust();
    const { ctimeMs } = statSync(at('one'));
    do utimesSync(write('one', 'else'), 1, 1);
    while (statSync(at('one')).ctimeMs === ctimeMs);
    expect(await isTrusted(options)).toBe(false);
  });

  test('is known by its real path, in a private record, which trusts nothing once damaged', async () => {
    const { at, options, trust } = cloned();
    await trust();
    symlinkSync(options.workspace, at('alias'));
    cpSync(options.workspace, at('copy'), { recursive: true });
    expect(await isTrusted({ ...options, workspace: at('alias') })).toBe(true);
    expect(await isTrusted({ ...options, workspace: at('copy') })).toBe(false);

    const folder = at('.local/state/holdfast/trust');
    const records = readdirSync(folder).map((name) => join(folder, name));
    expect([folder, ...records].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
    writeFileSync(records[0], '{');
    expect(await isTrusted(options)).toBe(false);
  });
});

test('ask and reject rules count at once; allow rules, notify and tools only with trust', async () => {
  const { at, write, set, options, trust } = cloned();
  set({ permissions: [REJECT, ALLOW] });
  write(USER, '{ "notify": ["mail", "me"] }');
  const observe = async () => ({
    actions: await Promise.all(
      ['wipe', 'other'].map(
        async (tool) => (await decide({ tool, args: {}, context: 'thread' }, options)).action,
      ),
    ),
    notify: valuesOf(await loadSettings(options), 'notify').map(({ value }) => value),
    ...(await discoverToolboxes(options)),
    described: existsSync(at('described')),
  });
  expect(await observe()).toMatchObject({
    actions: ['reject', 'ask'],
    notify: [['mail', 'me']],
    specs: [],
    skipped: [{ path: at(TOOL), reason: expect.stringContaining('holdfast trust') }],
    described: false,
  });
  await trust();
  expect(await observe()).toMatchObject({
    actions: ['reject', 'allow'],
    notify: [['mail', 'me'], ['ring']],
    specs: [{ name: 'tb__greet' }],
    skipped: [],
    described: true,
  });
});

test('what the user names, and what is in their home folder, needs no trust', async () => {
  const { at, options } = cloned();
  const named = {
    ...options,
    settingsFile: at(PROJECT),
    env: { ...options.env, AMP_TOOLBOX: '.agents/tools' },
  };
  for (const own of [named, { ...options, env: { HOME: options.workspace } }]) {
    expect(await discoverToolboxes(own)).toMatchObject({ specs: [{ name: 'tb__greet' }], skipped: [] });
    expect(valuesOf(await loadSettings(own), 'notify')).toEqual([{ file: at(PROJECT), value: ['ring'] }]);
    expect(await trustWarnings(own)).toEqual([]);
  }
});

test('an edit made after the list was shown is not trusted', async () => {
  const { write, options } = cloned();
  const shown = await standingOf(options);
  write(TOOL, 'else');
  await recordAnswer(shown, 'trusted', options.env);
  expect(await isTrusted(options)).toBe(false);
});

test('loops of links and pipes are listed, and never read', async () => {
  const { at, options } = cloned();
  symlinkSync('.', at('project/.agents/tools/self'));
  symlinkSync('knot', at('project/.agents/tools/knot'));
  execFileSync('mkfifo', [at('project/.agents/tools/pipe')]);
  expect(
    (await standingOf(options)).grants
      .at(-1)
      ?.items.map(({ detail }) => detail)
      .join('\n'),
  ).toMatch(/a link to nothing[^]*not a regular file\na folder listed above/);
});

test.each<[string, (clone: Clone) => unknown]>([
  ['256 MiB', ({ at }) => truncateSync(at('one'), 257 * 2 ** 20)],
  [
    '5,000 files',
    ({ write }) => Array.from({ length: 5000 }, (_, n) => write(`project/.agents/tools/lib/${n}`, '')),
  ],
])('more than %s cannot be trusted, and the ask and reject rules still load', async (limit, grow) => {
  const clone = cloned();
  await clone.trust();
  grow(clone);
  expect(await trustWarnings(clone.options)).toEqual([expect.stringContaining(`more than ${limit}`)]);
  expect((await loadSettings(clone.options)).layers).toMatchObject([{ trusted: false }]);
});

test.each([['""'], ['[]'], ['3'], ['["ring", 3]']])('notify cannot be %s', async (value) => {
  const { write, options } = folders();
  write(USER, `{\n"notify": ${value} }`);
  await expect(loadSettings(options)).rejects.toThrow(
    /settings\.json:2:\d+: notify\S*: expected a (program|string)/,
  );
});

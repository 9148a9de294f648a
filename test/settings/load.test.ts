import { execFileSync } from 'node:child_process';
import { symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadSettings } from '../../src/settings/load.js';
import { parseSettings } from '../../src/settings/parse.js';
import { folders, PROJECT, USER } from './folders.js';

const RULE = { tool: 'Bash', matches: { cmd: 'echo café // *' }, action: 'allow' };
const CLEAN = JSON.stringify({ permissions: [RULE] }, null, 2);
const AMP_USER = '.config/amp/settings.json';
const AMP_PROJECT = 'project/.amp/settings.jsonc';
const invalid = (text: string) => ({ code: 'invalid_settings', message: expect.stringContaining(text) });

describe('which files are read', () => {
  test.each([
    [[], []],
    [
      [PROJECT, USER, AMP_USER, AMP_PROJECT],
      [USER, PROJECT],
    ],
    [
      [AMP_USER, PROJECT],
      [AMP_USER, PROJECT],
    ],
    [
      [USER, AMP_PROJECT],
      [USER, AMP_PROJECT],
    ],
    [
      [USER, `${USER}c`],
      [USER, `${USER}c`],
    ],
  ])('of %j, %j', async (present, read) => {
    const { home, write, options } = folders();
    for (const path of present) write(path, CLEAN);
    expect((await loadSettings(options)).layers).toEqual(
      read.map((path) => ({
        file: join(home, path),
        scope: path.startsWith('project') ? 'workspace' : 'user',
        trusted: !path.startsWith('project'),
        permissions: [RULE],
      })),
    );
  });

  test('a named file is read alone, and the option beats the variable', async () => {
    const { write, options } = folders();
    write(USER, CLEAN);
    const [a, b] = [write('a.json', ''), write(PROJECT, '')];
    const env = { ...options.env, HOLDFAST_SETTINGS_FILE: '~/a.json' };
    expect((await loadSettings({ ...options, env })).layers).toMatchObject([{ file: a }]);
    expect((await loadSettings({ ...options, env, settingsFile: b })).layers).toMatchObject([
      { file: b, scope: 'user' },
    ]);
  });

  test('XDG_CONFIG_HOME moves the user settings', async () => {
    const { home, write, options } = folders();
    const file = write('xdg/holdfast/settings.json', CLEAN);
    const env = { ...options.env, XDG_CONFIG_HOME: join(home, 'xdg') };
    expect((await loadSettings({ ...options, env })).layers).toMatchObject([{ file }]);
  });

  test('an unchanged file is parsed once, and an edit that keeps size and time is seen', async () => {
    const { write, options } = folders();
    const rules = async () => (await loadSettings(options)).layers[0]?.permissions;
    utimesSync(write(USER, [{ tool: 'a', action: 'ask' }]), 1, 1);
    expect(await rules()).toBe(await rules());
    utimesSync(write(USER, [{ tool: 'b', action: 'ask' }]), 1, 1);
    expect(await rules()).toEqual([{ tool: 'b', action: 'ask' }]);
  });
});

describe('files as people save them', () => {
  test.each([
    ['the amp. prefix', CLEAN.replace('permissions', 'amp.permissions')],
    ['comments', `// mine\n${CLEAN.replace('[', '[ /* first */')} // end`],
    ['trailing commas', CLEAN.replace('"allow"', '"allow",').replace(']', ',],')],
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['spaces around a tool name', CLEAN.replace('Bash', ' Bash ')],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['UTF-16LE', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16()],
    ['keys of other programs', CLEAN.replace('{', '{ "a": 1, "a": { "b": 1, "b": 2 }, "constructor": 1,')],
  ])('a file with %s reads the same', async (_, content) => {
    const { write, options } = folders();
    write(USER, content);
    expect((await loadSettings(options)).layers[0]?.permissions).toEqual([RULE]);
  });

  test.each(['', ' \n', '// later', '{}'])('%j has no rules', (text) => {
    expect(parseSettings({ file: 'f', text })).toEqual({ permissions: [] });
  });

  test.each(['comment', 'description', 'note', '//'])('a rule may keep a note under %j', (key) => {
    const permissions = [{ ...RULE, [key]: 'why' }];
    expect(parseSettings({ file: 'f', text: JSON.stringify({ permissions }) })).toEqual({ permissions });
  });
});

describe('refusals', () => {
  const allowWith = (fields: string) =>
    `{"permissions": [\n{"tool": "Bash", "action": "allow",\n${fields}}]}`;

  test.each([
    ['{\r\n"a": 1\r\n"b": 2}', 'f:3:1: expected a comma'],
    ['{“permissions”: []}', 'f:1:2: unexpected text'],
    ['{"permissions": [', 'f:1:18: expected a closing ]'],
    ['[]', 'f:1:1: expected an object'],
    ['{"permissions": null}', 'f:1:17: permissions: expected a list of rules'],
    ['{"permissions": [\n{"tool": "a"}]}', 'f:2:1: permissions[0].action'],
    ['{"permissions": [],\n"permissions": []}', 'f:2:1: "permissions" is given twice'],
    ['{"permissions": [],\n"amp.permissions": []}', 'f:2:1: "permissions" is given twice'],
    [allowWith('"action": "reject"'), 'f:3:1: "action" is given twice'],
    [allowWith('"matches": {"cmd": "a", "cmd": "*"}'), 'f:3:25: "cmd" is given twice'],
    [allowWith('"matches": {"cmd": ["a", "/(/"]}'), 'f:3:26: permissions[0].matches.cmd'],
    [
      allowWith('"match": "ls"'),
      'f:3:10: permissions[0].match: unknown key; this probably belongs under "matches"',
    ],
    [allowWith('"when": {"cmd": "ls"}'), 'under "matches"'],
    [allowWith('"cmd": "ls"'), 'under "matches"'],
    [allowWith('"Contxet": "main"'), 'under "context"'],
    [allowWith('"scope": "thread"'), 'under "context"'],
    [allowWith('"message": "no"'), 'only a reject rule takes a message'],
    [allowWith('"\\u001b[2J": {}'), '\\u001b[2J'],
  ])('%j is refused with %j', (text, message) => {
    expect(() => parseSettings({ file: 'f', text })).toThrow(expect.objectContaining(invalid(message)));
  });

  test('a file that cannot be read is named, with the cause', async () => {
    const { home, write, options } = folders();
    execFileSync('mkfifo', [join(home, 'pipe')]);
    symlinkSync('loop', join(home, 'loop'));
    for (const [settingsFile, cause] of [
      [join(home, 'missing'), ': there is no such file'],
      [home, ': it is a folder'],
      [join(home, 'pipe'), ': it is not a regular file'],
      [join(home, 'loop'), ': '],
      [write('large', ' '.repeat(2 ** 20 + 1)), ': it is larger than 1 MiB'],
      [write('deep', '['.repeat(500_000)), ':1:33: nested more than 32 deep'],
      [write('latin1', Buffer.from(CLEAN, 'latin1')), ': it is not text in UTF-8'],
    ]) {
      await expect(loadSettings({ ...options, settingsFile })).rejects.toMatchObject(
        invalid(`${settingsFile}${cause}`),
      );
    }
  });

  test('a file cut short is always refused', () => {
    for (let length = 1; length < CLEAN.length; length++) {
      expect(() => parseSettings({ file: 'f', text: CLEAN.slice(0, length) })).toThrow(/ f:\d+:\d+: /);
    }
  });

  test('any JSON as a rule is read as written, or refused with its line', () => {
    const nearRule = fc.record({
      tool: fc.constant('a'),
      action: fc.constant('ask'),
      matches: fc.jsonValue(),
    });
    const property = fc.property(fc.oneof(fc.jsonValue(), nearRule), (rule) => {
      const text = JSON.stringify({ permissions: [rule] });
      let values;
      try {
        values = parseSettings({ file: 'f', text });
      } catch (error) {
        expect(error).toMatchObject(invalid('f:1:'));
        return;
      }
      expect(JSON.parse(JSON.stringify(values))).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

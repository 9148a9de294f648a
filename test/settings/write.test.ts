import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeText } from '../../src/base/encoding.js';
import { formatRule, parseRules } from '../../src/permissions/text-format.js';
import { loadSettings } from '../../src/settings/load.js';
import { parseSettings } from '../../src/settings/parse.js';
import { spliceRules } from '../../src/settings/splice.js';
import { addRule, findTarget, replaceRules } from '../../src/settings/write.js';
import { anyRule } from '../permissions/any-rule.js';
import { folders, PROJECT, USER } from './folders.js';

const NEW = { tool: 'New', action: 'ask' } as const;
const NEW_JSON = '{ "tool": "New", "action": "ask" }';
const COMMENTED = `// mine
{
  "amp.permissions": [ // in order
    // above A
    {"tool": "A", "action": "ask"}, // beside A
    // above B
    {"tool": "B", /* inside B */ "action": "ask"} // beside B
    // last
  ],
  "other": 1
}
`;
const ADDED = COMMENTED.replace('// in order', `$&\n    ${NEW_JSON},`);

test.each([
  ['utf-8', false, '\n'],
  ['utf-8', true, '\r\n'],
  ['utf-16le', true, '\r\n'],
  ['utf-16be', false, '\n'],
] as const)('adding to %s (BOM %s, %j) changes one line and nothing else', async (charset, bom, newline) => {
  const { write, options } = folders();
  const saved = (text: string) => encodeText(text.replaceAll('\n', newline), { charset, bom });
  const file = write(USER, saved(COMMENTED));
  expect(await addRule(NEW, options)).toEqual({ file });
  expect(readFileSync(file)).toEqual(saved(ADDED));
});

test('comments move with their rules, and those above a replaced rule stay', () => {
  const edited = (rules: string) => spliceRules({ file: 'f', text: COMMENTED }, parseRules(rules));
  expect(
    edited('ask B\nask A')
      .match(/(above|beside|inside) [AB]/g)
      ?.join(),
  ).toBe('above B,inside B,beside B,above A,beside A');
  expect(edited('ask A\nask New')).toBe(COMMENTED.replace(/\{"tool": "B".*/, NEW_JSON));
});

test('any rules can be written into any layout, and writing them again changes nothing', () => {
  const layouts = ['', '// c', '{}', '{ // c\n}', '{"a":1,}', '{"permissions":[/*c*/]}', COMMENTED];
  layouts.push('{"permissions":[{"tool":"A","action":"ask"} // c\n,{"tool":"B","action":"ask"},]}');
  fc.assert(
    fc.property(fc.constantFrom(...layouts), fc.array(anyRule, { maxLength: 3 }), (layout, rules) => {
      const source = { file: 'f', text: spliceRules({ file: 'f', text: layout }, rules) };
      const read = parseSettings(source).permissions;
      expect(read.map(formatRule)).toEqual(rules.map(formatRule));
      expect(spliceRules(source, parseRules(read.map(formatRule).join('\n')))).toBe(source.text);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a link stays a link, and its file keeps its mode', async () => {
  const { home, write, options } = folders();
  const real = write('dotfiles/settings.json', COMMENTED);
  chmodSync(real, 0o640);
  mkdirSync(dirname(join(home, USER)), { recursive: true });
  symlinkSync(real, join(home, USER));
  await addRule(NEW, options);
  expect(lstatSync(join(home, USER)).isSymbolicLink()).toBe(true);
  expect([readFileSync(real, 'utf8'), statSync(real).mode & 0o777]).toEqual([ADDED, 0o640]);
  expect(readdirSync(dirname(real))).toEqual(['settings.json']);
});

test("Amp's files are copied, so their rules still count and Amp is not affected", async () => {
  const { home, write, options } = folders();
  const amp = write('.config/amp/settings.json', COMMENTED);
  write('.config/amp/settings.jsonc', [{ tool: 'C', action: 'ask' }]);
  expect(await addRule(NEW, options)).toEqual({ file: join(home, USER), copiedFrom: amp });
  expect([readFileSync(amp, 'utf8'), readFileSync(join(home, USER), 'utf8')]).toEqual([COMMENTED, ADDED]);
  const { layers } = await loadSettings(options);
  expect(layers.flatMap(({ permissions }) => permissions.map(({ tool }) => tool))).toEqual([
    'New',
    'A',
    'B',
    'C',
  ]);
});

test('rules added at the same moment all arrive, past a lock that a crash left', async () => {
  const { home, write, options } = folders();
  utimesSync(dirname(write('project/.holdfast/.settings.json.holdfast-lock/x', '')), 0, 0);
  const target = { ...options, scope: 'workspace' } as const;
  await Promise.all(['A', 'B', 'C', 'D'].map((tool) => addRule({ tool, action: 'ask' }, target)));
  const { file, rules } = await findTarget(target);
  expect([file, rules.length]).toEqual([join(home, PROJECT), 4]);
});

test('a stale edit, a broken file and a rule too large are refused, and change nothing', async () => {
  const { write, options } = folders();
  const file = write(USER, COMMENTED);
  await expect(replaceRules({ before: [], after: [NEW] }, options)).rejects.toThrow('changed the rules');
  await expect(addRule({ ...NEW, note: 'x'.repeat(2 ** 20) }, options)).rejects.toThrow('1 MiB');
  expect(readFileSync(file, 'utf8')).toBe(COMMENTED);
  write(USER, '{ broken');
  await expect(addRule(NEW, options)).rejects.toThrow(`${file}:1:3`);
  expect(readFileSync(file, 'utf8')).toBe('{ broken');
});

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HoldfastError } from '../../src/base/errors.js';
import { visibleLine } from '../../src/base/text.js';
import { formatRule, parseRule, parseRules } from '../../src/permissions/text-format.js';
import { anyRule, plain } from './any-rule.js';

const cases = readFileSync(new URL('../fixtures/cases/amp-text-format.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

test.each(cases)('reads $id', ({ text, expect: expected }) => {
  if (expected.error) expect(() => parseRules(text)).toThrow(/^Line \d+, column \d+: /);
  else expect(parseRules(text)).toEqual(expected);
});

test.each([
  ['--k=v --j="a b" --i=--force', { k: 'v', j: 'a b', i: '--force' }],
  ['--k ~/my\\ dir/*.ts --j $HOME/a#b', { k: '~/my dir/*.ts', j: '$HOME/a#b' }],
  ['\\\n  --k v\\\n--j a\\\nb', { k: 'v', j: 'ab' }],
  ['--a 007 --b 1e3 --c .5 --d 1. --e 0x10 --f "1"', { a: 7, b: 1000, c: '.5', d: '1.', e: '0x10', f: '1' }],
  [String.raw`--k 'a\\b' --j $'a\\' --i $'\u001b\n'`, { k: 'a\\\\b', j: 'a\\', i: '\u001b\n' }],
  ["--k:eq 'a*' --j:eq plain --i:eq /tmp/", { k: '/^a\\*$/', j: 'plain', i: '/^/tmp/$/' }],
  ["--k:glob 'a*' --j:glob '/a/*/' --i:glob 1", { k: 'a*', j: '/^/a/[^]*/$/', i: '1' }],
  ["--k:regex '^a' --j:regex '/^a/'", { k: '/^a/', j: '/^a/' }],
  ['--__proto__.a 1', JSON.parse('{"__proto__":{"a":1}}')],
])('reads the conditions %j', (text, matches) => {
  expect(JSON.stringify(parseRules(`ask T ${text}`)[0]?.matches)).toBe(JSON.stringify(matches));
});

test.each([
  ['ask A\r\n\r\nask T --k a b', 'Line 3, column 13: expected --KEY VALUE'],
  ["ask T --k '/(/'", 'Line 1, column 11: matches.k: Invalid regular expression'],
  ['ask T --k ‘rm*’', 'Line 1, column 11: unexpected ‘'],
  ['ask\u00a0T', 'Line 1, column 4: unexpected kind of space'],
  ['ask T --k /a\\.b/', 'Line 1, column 13: unexpected \\'],
  ["ask T --k 'a\\'", 'Line 1, column 11: this quote is never closed'],
  ['ask T --k 1e999', 'too large'],
  ['ask --context thread --context subagent T', 'Line 1, column 22: --context is given twice'],
  [`ask --with '{"action":"allow"}' T`, '"action" is given twice'],
  [`ask T --${'a.'.repeat(100_000)}a 1`, 'nested more than 32 deep'],
])('refuses fault %# with its place and cause', (text, message) => {
  expect(() => parseRules(text)).toThrow(message);
});

test('any rule prints as one harmless line that reads back the same', () => {
  fc.assert(
    fc.property(anyRule, (rule) => {
      const line = formatRule(rule);
      expect(visibleLine(line)).toBe(line);
      expect(parseRules(line).map(plain)).toStrictEqual([plain(rule)]);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test('a printed rule can be pasted into bash', () => {
  const rule = {
    tool: '*',
    action: 'ask',
    matches: { a: ["it's", "it's $x", 'a\\', 'a\nb', '--x *'] },
  } as const;
  const words = execFileSync('bash', ['-c', `printf '%s\\0' ${formatRule(rule)}`], { encoding: 'utf8' });
  expect(parseRule(words.split('\0').slice(0, -1))).toEqual(rule);
});

test('any text is read, or refused with a place', () => {
  const pieces = [
    'ask T ',
    'reject ',
    '--k',
    '--with ',
    '--to ',
    ':json',
    ':eq',
    "$'",
    '\\u',
    '{}',
    ...Array.from(' \n\r\'"\\#=.1*/a\0'),
  ];
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 14 }), (text) => {
      try {
        parseRules(`ask ${text}`);
      } catch (error) {
        expect(error).toBeInstanceOf(HoldfastError);
        expect(String(error)).toMatch(/Line \d+, column \d+/);
      }
    }),
    { seed: 1, numRuns: 5000 },
  );
});

// Quadratic work on any of these would outlast the test's limit many times over.
test.each([
  ['', 'a', ''],
  ["'", "\\'", "'"],
  ["$'", '\\n', "'"],
  ['a', ' \\\n', ''],
  ['a', ' --k b', ''],
  ['a', '\n#', ''],
])('reads two megabytes of %j%j', (start, unit, end) => {
  expect(parseRules(`ask T --k ${start}${unit.repeat(2e6 / unit.length)}${end}`)).toHaveLength(1);
});

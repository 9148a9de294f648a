import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decide } from '../../src/permissions/gate.js';
import { findShadowed } from '../../src/permissions/shadowed.js';
import { parseRules } from '../../src/permissions/text-format.js';
import { folders, USER } from '../settings/folders.js';

test.each([
  ["allow '*'", "reject Bash --cmd 'rm *'", true],
  ["allow Bash --cmd '*'", "reject bash --cmd '/rm/'", true],
  ["ask Bash --cmd 'git *'", "allow Bash --cmd 'git log*' --cmd 'git diff' --cwd a", true],
  ["ask 'mcp__*'", "allow --context thread 'mcp__jira__*'", true],
  ["ask Read --path '~/*'", "allow Read --path '~/notes/*'", true],
  ['ask T --a.b 1 --a.b 2', 'allow T --a.b 2 --a.c 3', true],
  ["allow Bash --cmd 'git *'", "reject Bash --cmd 'git push*'", false],
  ["allow Bash --cmd 'git *'", "allow Bash --cmd 'git log | head'", false],
  ["ask Bash --cmd 'git *'", "allow Bash --cmd 'git log' --cmd ls", false],
  ["ask Read --path '*HOME*'", "allow Read --path '$HOME/a'", false],
  ["ask T --k '/a*'", "allow T --k '/a|b/'", false],
  ["ask T --k '*'", 'allow T --k 1', false],
  ["ask T --k '*'", 'allow T', false],
  ['ask --context thread T', 'allow T', false],
  ["ask 'a?'", "allow 'a*'", false],
])('%s hides %s: %s', (earlier, later, hidden) => {
  expect(findShadowed(parseRules(`${earlier}\n${later}`))).toEqual(hidden ? [{ index: 1, by: 0 }] : []);
});

test('a rule reported as hidden never decides a call, or a part of one', async () => {
  const { write, options } = folders();
  const lines = [
    'git push',
    'git log',
    'sudo git push',
    'git log | head',
    'A=1 git log',
    'git log > f',
    "git 'x",
    'git a\nb',
    '',
  ];
  const rule = fc.record({
    tool: fc.constant('Bash'),
    action: fc.constantFrom('allow', 'ask', 'reject'),
    matches: fc.record({
      cmd: fc.constantFrom(...lines, '*', '**', 'git *', 'git p*', '*git*', '/git/', 'git * | *'),
    }),
  });
  const pairs = fc.sample(fc.tuple(rule, rule), { seed: 1, numRuns: 600 });
  const hidden = pairs.filter((rules) => findShadowed(rules).length > 0);
  expect(hidden.length).toBeGreaterThan(50);
  for (const rules of hidden) {
    write(USER, rules);
    for (const cmd of lines) {
      const decision = await decide({ tool: 'Bash', args: { cmd }, context: 'thread' }, options);
      const fired = [decision, ...(decision.parts ?? [])].some(
        ({ source, matchedRule }) => source === 'user' && matchedRule === 1,
      );
      expect(fired, JSON.stringify({ rules, cmd })).toBe(false);
    }
  }
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluatePermissions } from '../../src/permissions/check.js';
import { patternMatcher } from '../../src/permissions/pattern.js';

const SEEDED = { seed: 1, numRuns: 500 };
const judge = (rules, args, tool = 'Bash') =>
  evaluatePermissions({ tool, args }, { rules, workspace: '/nowhere/project', home: '/nowhere' });
const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });

test.each([
  [{ n: 1, 'o.k': true, 'xs.0': 'a*' }, { n: 1, o: { k: true }, xs: ['ab'] }, 'allow'],
  [{ o: { k: [1, 2] } }, { o: { k: 2 } }, 'allow'],
  [{ o: { k: [1, 2] } }, { o: { k: 3 } }, 'ask'],
  [{ n: 1 }, { n: '1' }, 'ask'],
  [{ 'constructor.name': '*' }, {}, 'ask'],
  [JSON.parse('{"__proto__": {}}'), {}, 'ask'],
  [{ v: 'a*' }, { v: 'a\nb' }, 'allow'],
  [{ v: 'a' }, { v: 'a\nb' }, 'ask'],
  [{ v: '/^a$/' }, { v: 'b\na' }, 'ask'],
  [{ cmd: 'git *' }, { cmd: 'git log -1' }, 'allow'],
  [{ cmd: 'git *' }, { cmd: 'git log; rm x' }, 'ask'],
  [{ cmd: 'git *' }, { cmd: 'git log $(rm x)' }, 'ask'],
  [{ cmd: '/^git /' }, { cmd: 'git log > ../x' }, 'ask'],
  [{ cmd: 'a && b' }, { cmd: 'a && b' }, 'allow'],
  [{ cmd: '*' }, { cmd: 'a && b' }, 'allow'],
  [{ cwd: 'src/*' }, { cwd: 'src/a..b' }, 'allow'],
  [{ cwd: 'src/*' }, { cwd: 'src/../../x' }, 'ask'],
  [{ v: '$HOME/*' }, { v: '/nowhere/a' }, 'allow'],
  [{ v: '$HOMER/*' }, { v: '/nowhereR/a' }, 'ask'],
])('an allow rule on %j, given %j: %s', (matches, args, action) => {
  expect(judge([{ tool: '*', matches, action: 'allow' }], args).action).toBe(action);
});

test.each([
  [undefined, true],
  ['', true],
  ['Use git.', false],
])('a reject rule with the message %j halts: %s', (message, halts) => {
  const decision = judge([{ tool: '*', action: 'reject', message }], {});
  expect([decision.halts, decision.message]).toEqual([halts, message || undefined]);
});

test.each(['allow', 'reject'])(
  'a runaway regex in a rule to %s rejects the call, and only that call',
  (action) => {
    const rules = [
      { tool: '*', matches: { v: '/^(a+)+$/' }, action },
      { tool: '*', action: 'allow' },
    ];
    expect(judge(rules, { v: `${'a'.repeat(60)}!` })).toMatchObject({
      action: 'reject',
      source: 'limit',
      matchedRule: 0,
      halts: false,
    });
    expect(judge(rules, { v: 'b' })).toMatchObject({ action: 'allow', matchedRule: 1 });
  },
);

test('a glob of many stars gets through a long value', () => {
  const rules = [{ tool: '*', matches: { v: `${'*a'.repeat(30)}*b*` }, action: 'reject' }];
  expect(judge(rules, { v: 'a'.repeat(1_000_000) }).source).toBe('default');
});

test('a glob agrees with the regex that means the same', () => {
  const property = fc.property(textOf('a', 'b', '*', '*', '\n'), textOf('a', 'b', '\n'), (glob, text) => {
    expect(patternMatcher(glob)(text)).toBe(new RegExp(`^${glob.replaceAll('*', '.*')}$`, 's').test(text));
  });
  fc.assert(property, { ...SEEDED, numRuns: 5000 });
});

test('the first rule that would match alone decides', () => {
  const rule = fc.record({
    tool: fc.constantFrom('*', 'bash', 'Read'),
    matches: fc.record({ v: textOf('a', 'b', '*', '*') }),
    action: fc.constantFrom('allow', 'ask', 'reject'),
  });
  const property = fc.property(fc.array(rule), textOf('a', 'b', '\n'), (rules, v) => {
    const first = rules.findIndex((one) => judge([one], { v }).source === 'user');
    expect(judge(rules, { v })).toMatchObject({
      matchedRule: first < 0 ? null : first,
      action: rules[first]?.action ?? 'ask',
    });
  });
  fc.assert(property, SEEDED);
});

test('invalid rules are refused, by place and cause', () => {
  expect(() => judge([{ tool: '*', matches: { v: '/(/' }, action: 'ask' }], {})).toThrow(
    /rules\.0\.matches\.v: Invalid regular/,
  );
  expect(() => judge({}, {})).toThrow(/expected a list of rules/);
});

test.each(['src/a.ts', './src/a.ts', '/nowhere/project/src/a.ts'])(
  'a path pattern that begins with ./ matches %s',
  (path) => {
    for (const action of ['allow', 'reject']) {
      const rules = [{ tool: 'edit_file', matches: { path: './src/*' }, action }];
      const decision = evaluatePermissions(
        { tool: 'edit_file', args: { path } },
        { rules, workspace: '/nowhere/project' },
      );
      expect(decision).toMatchObject({ action, source: 'user' });
    }
  },
);

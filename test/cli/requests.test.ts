import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exactRule } from '../../src/cli/follow/exact-rule.js';
import { offerRule } from '../../src/cli/follow/rule-offer.js';
import { requestLines } from '../../src/cli/format.js';
import { PLAIN } from '../../src/cli/output.js';
import { decide } from '../../src/permissions/gate.js';
import { exactLine } from '../../src/protocol/call-text.js';
import { previewRequest } from '../../src/runs/previews.js';
import { detailsOf } from '../../workflows/details.js';
import { NO_USAGE } from '../../src/protocol/usage.js';
import { createWorld } from '../support/world.js';

const requestFor = (tool: string, args: Record<string, unknown>) => ({
  id: 'r1',
  tool,
  args,
  reason: 'why',
  createdAt: '',
});
const shown = (tool: string, args: Record<string, unknown>) =>
  requestLines(requestFor(tool, args), PLAIN)
    .slice(1, -1)
    .map((row) => row.slice(2));

test.for<[string, Record<string, unknown>, string[]]>([
  [
    'edit_file',
    { path: 'a', old_str: 'a\nb\nc', new_str: 'a\nB\nc' },
    ['path: a', 'change:', '  a', '- b', '+ B', '  c'],
  ],
  ['edit_file', { old_str: '\ta b', new_str: '    a  b' }, ['change:', '- ⇥   a␣b', '+ ␣␣␣␣a␣␣b']],
  ['edit_file', { old_str: 'a', new_str: 'a\r\n' }, ['change:', '- a', '+ a\\u000d', '+ ']],
  [
    'edit_file',
    { old_str: 'a', new_str: '', replace_all: true },
    ['replace_all: true', 'change, at every match:', '- a'],
  ],
  ['create_file', { path: 'a', content: '+ x \ny' }, ['path: a', 'content:', '  + x␣', '  y']],
  [
    'tb__x',
    { a: 5, b: '5', c: '', 'd: e': ['\u202e\\u202e'] },
    ['a: 5', 'b (text): 5', 'c (text): ', '"d: e": ["\\u202e\\\\u202e"]'],
  ],
  ['Bash', { cmd: 'a\u202e \\u202e\u00a0\\n' }, ['cmd: a\\u202e \\u005cu202e\\u00a0\\n']],
])('a request for %s with %j is shown exactly', ([tool, args, rows]) => {
  expect(shown(tool, args)).toEqual(rows);
});

test('the text can always be read back from what is shown', () => {
  const unit = fc.constantFrom(
    '\\',
    'u',
    '005c',
    '202e',
    ' ',
    '\t',
    '\n',
    '⇥',
    '␣',
    '\u202e',
    '\ud800',
    '\u{e0041}',
  );
  const readBack = (line: string) =>
    line.replace(/\\u([\da-f]{4})|⇥ {3}|␣/g, (mark, hex) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : mark === '␣' ? ' ' : '\t',
    );
  fc.assert(
    fc.property(fc.string({ unit }), (text) => readBack(exactLine(text)) === text),
    { seed: 1, numRuns: 2000 },
  );
});

test.for([5000, 50_000])('an edit that changes all of %i lines loses none', (length) => {
  const lines = (word: string) => Array.from({ length }, (_, at) => word + at).join('\n');
  expect(shown('edit_file', { old_str: lines('a'), new_str: lines('b') })).toHaveLength(2 * length + 1);
});

test('a preview keeps short values, is marked, and is never diffed', () => {
  const whole = requestFor('edit_file', { path: 'a', old_str: 'b', new_str: 'c'.repeat(1900) });
  expect(previewRequest(whole)).toEqual(whole);
  const preview = previewRequest({ ...whole, args: { ...whole.args, new_str: 'c'.repeat(3000) } });
  expect(requestLines(preview, PLAIN).join('\n')).toMatch(
    /old_str: b\n│ new_str: c{1998}… \[shortened: 1002 more[^]*holdfast pending/,
  );
});

test('the details say why a run retries', () => {
  const retry = { reason: 'Overloaded ```\u202e', nextAt: '' };
  const status = { runId: 'a', pending: [], notices: [], checkpoint: null, usage: NO_USAGE, retry };
  expect(detailsOf({ ...status, state: 'retrying' })).toMatch(
    /^\*\*Retrying[^]*\n````\nOverloaded ```\\u202e\n````$/,
  );
});

test('an added rule allows its call, and none that a pattern would let in', async () => {
  const { env, workspace, home } = await createWorld({ rules: [{ tool: '*', action: 'ask' }] });
  const cases: [string, Record<string, unknown>, Record<string, unknown>][] = [
    ['Bash', { cmd: 'rm *.o' }, { cmd: 'rm -rf a b.o' }],
    ['Bash', { cmd: 'make && make test' }, { cmd: 'make && make install' }],
    ['tb__a', { to: '/a./' }, { to: 'ab' }],
    ['tb__b', { to: '~/a' }, { to: join(home, 'a') }],
    ['tb__c', { to: '$HOME/a', n: 1 }, { to: join(home, 'a'), n: 1 }],
    ['tb__d', { to: 'a\n*' }, { to: 'a\nb' }],
    ['create_file', { path: join(home, '*.txt'), content: 'a' }, { path: join(home, 'b.txt'), content: 'a' }],
  ];
  for (const [tool, args, other] of cases) {
    const offer = offerRule(requestFor(tool, args), { runId: 'a', workspace } as never, env);
    expect([args, await offer?.add()]).toMatchObject([args, { text: expect.stringMatching(/^Added/) }]);
    const decision = await decide({ tool, args: other, context: 'thread' }, { env, workspace, runId: 'a' });
    expect([other, decision.action]).toEqual([other, 'ask']);
  }
});

test('a rule that does not take effect says so', async () => {
  const { env, workspace } = await createWorld({ rules: [{ tool: '*', action: 'ask' }] });
  const offer = offerRule(requestFor('Bash', { cmd: 'echo a > f' }), { runId: 'a', workspace } as never, env);
  expect(await offer?.add()).toMatchObject({
    text: expect.stringMatching(/does not take effect.*create_file/),
  });
});

test('a rule for an edit names one file, in one workspace', () => {
  const edit = { tool: 'edit_file', args: { path: 'a/../b', old_str: 'c', new_str: 'd' } };
  expect(exactRule(edit, { cwd: '/project', home: '/' })?.matches).toEqual({ path: '/project/b' });
});

test.for([{ list: [1] }, { object: {} }, { 'a.b': 1 }])('no rule is exact for %j', (args) => {
  expect(exactRule({ tool: 'tb__a', args }, { cwd: '/', home: '/' })).toBeUndefined();
});

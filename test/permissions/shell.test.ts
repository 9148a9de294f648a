import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { evaluatePermissions } from '../../src/permissions/check.js';
import { temporaryFolder } from '../support/folder.js';

const bash = (action: string, cmd: string | string[]) => ({ tool: 'Bash', matches: { cmd }, action });
const ASK = { tool: '*', action: 'ask' };
const ALLOW = { tool: '*', action: 'allow' };
const judge = (rules: unknown[], cmd: string, more = {}) =>
  evaluatePermissions(
    { tool: 'Bash', args: { cmd, ...more } },
    { rules, workspace: '/nowhere/project', home: '/nowhere' },
  );

/** Ways to run a command, written C, in plain sight beside `echo`. */
const JOINS = [
  'echo hi; C',
  'echo hi && C',
  '! echo hi || C',
  'echo hi | C',
  'echo hi |& C',
  'echo hi & C',
  'echo hi\nC',
  'echo hi # note\nC',
  'echo hi \\\\\nC',
  'echo $(C)',
  'echo "$( C )"',
  'echo <(C)',
  'echo hi > >(C)',
  'echo hi < <(C)',
  'echo ${u:-$(C)}',
  'echo "${u:-"$(C)"}"',
  'echo ${PWD#$(C)}',
  'echo $(( $(C) 1 ))',
  'echo $[ $(C) 1 ]',
  'echo {a,$(C)}',
  'echo [$(C)]',
  'echo $"$(C)"',
  'echo hi <<< $(C)',
  'a=$(C) echo hi',
  'echo hi 2>/dev/null$(C)',
  '(echo hi; C)',
  '{ echo hi; C; }',
  'if echo hi; then C; fi',
  'for i in 1; do C; done',
  'for i in $(C); do echo hi; done',
  'until echo hi; C; do echo hi; done',
  'case $(C) in *) echo hi;; esac',
  'echo hi; [[ -n $(C) ]]',
  'echo hi; time C',
  'echo() { C; }; echo hi',
];
/** Ways that do not nest, or that show no command at all. */
const TRICKS = [
  'echo `C`',
  'echo `echo \\`C\\``',
  'echo hi <<E\n$(C)\nE',
  'echo hi <<-E\n\t`C`\n\tE',
  'echo hi <<E\nE\\\n\nC\nE',
  'echo hi <<E\n$\\\n(C)\nE',
  'echo "$\\\n(C)"',
  'echo hi; coproc C',
  `echo "\${u:-'$(C)'}"`,
  "echo $(( 'a[$(C)]' ))",
  "echo 'a[$(C)]'; echo $((_))",
  "echo 'a[$(C)]'; echo $[_]",
  "echo 'a[$(C)]'; echo ${!_}",
  "echo 'a[$(C)]'; echo ${PWD:_}",
  "echo 'a[$(C)]'; echo ${PWD[_]}",
  "echo 'a[$(C)]'; ((_))",
  "echo 'a[$(C)]'; [[ _ -eq 1 ]]",
  "echo '$(C)'; echo ${_@P}",
  "echo hi; [[ -v 'a[$(C)]' ]]",
  "echo 'a[$(C)]'; for ((;_;)); do echo hi; done",
  "echo hi >& '$(C)'",
  "echo 'a[$(C)]'; echo hi {b[_]}>/dev/null",
  "echo 'a[$(C)]'; echo hi <<E\n$[_]\nE",
  'echo hi > x',
  'echo hi >| x',
  'echo hi &>> x',
  'echo hi <> x',
  'echo hi >& x',
  '{ echo hi; } > x',
  'echo hi; > x',
  'echo hi; [[ a ]] > x',
  'echo hi; ((1)) > x',
  'echo hi; C\n"',
];
const fill = (template: string, command: string) => template.replace(/\bC\b/, () => command);
const joined = (command: string) =>
  fc
    .array(fc.constantFrom(...JOINS), { minLength: 1, maxLength: 4 })
    .map((joins) => joins.reduceRight((inner, join) => fill(join, `{ ${inner}\n}`), command));

/** Standard output is a pipe, so this waits for whatever the line leaves in the background. */
function createsFile(line: string, cwd: string) {
  spawnSync('bash', ['-c', '--', line], {
    cwd,
    env: { PATH: '/usr/bin:/bin', HOME: cwd },
    input: '',
    timeout: 10_000,
  });
  const created = existsSync(`${cwd}/x`);
  rmSync(`${cwd}/x`, { force: true });
  return created;
}

test.each([...JOINS, ...TRICKS])('with `echo *` allowed, %j asks, and would have made a file', (template) => {
  const line = fill(template, 'touch x');
  expect(judge([bash('allow', 'echo *'), ASK], line).action).toBe('ask');
  // Which of the tricks work depends on the version of bash.
  if (JOINS.includes(template)) expect(createsFile(line, temporaryFolder())).toBe(true);
});

test('whatever `echo *` allows, real bash runs without making a file', () => {
  const cwd = temporaryFolder();
  const noise = fc.constantFrom(
    ...`' " \\ \` $ ( ) { } # ; \n \\\n $' \${u:- <<E \nE\n \t \r [ ]`.split(' '),
    ' ',
  );
  const edits = fc.array(fc.tuple(fc.nat(60), noise), { minLength: 1, maxLength: 3 });
  let allowed = 0;
  const property = fc.property(fc.constantFrom(...JOINS, ...TRICKS), edits, (template, changes) => {
    const mutant = changes.reduce((text, [place, piece]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + piece + text.slice(at);
    }, template);
    const line = fill(mutant, 'touch x');
    if (judge([bash('allow', 'echo *'), ASK], line).action !== 'allow') return;
    allowed++;
    expect(createsFile(line, cwd), JSON.stringify(line)).toBe(false);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  expect(allowed).toBeGreaterThan(40);
});

const SPELLINGS = [
  'rm x',
  '/bin/rm x',
  '"r"m  x',
  '\\rm x',
  "$'\\x72m' x",
  'r\\\nm x',
  '{rm,x}',
  'r{m,m} x',
  '{"rm",x}',
  '{r..r}m x',
  'A=1 rm x',
  '2>&1 rm x',
  'sudo -u root -- rm x',
  'env -i A=1 rm x',
  'env -S "rm x"',
  'timeout -s KILL 5 nice -n 1 rm x',
  'command rm x',
  'exec rm x',
  'xargs -n 1 rm',
  'xargs -I {} rm {}',
  'find . -exec true \\; -execdir rm {} +',
  'eval "true; rm" x',
  'bash -o pipefail -ec "true | rm x"',
  `sudo sh -c 'eval "rm x"'`,
  "bash <<< 'rm x'",
  "trap 'rm x' EXIT",
];

test('a forbidden command is rejected, however it is spelt and joined to an allowed line', () => {
  for (const line of SPELLINGS)
    expect(judge([bash('reject', 'rm *'), ALLOW], line).action, line).toBe('reject');
  const lines = fc.constantFrom(...SPELLINGS).chain(joined);
  const property = fc.property(lines, (line) => {
    expect(judge([bash('reject', 'rm *'), ALLOW], line).action).toBe('reject');
    expect(judge([bash('allow', 'echo *')], line).action).toBe('ask');
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each(['echo rm x', 'sudo echo rm x', 'command -v rm x', 'find . -name rm -print', 'sh script rm x'])(
  '%s is no `rm`',
  (line) => {
    expect(judge([bash('reject', 'rm *'), ALLOW], line).action).toBe('allow');
  },
);

test('a line of allowed parts is allowed, and names the rule for each', () => {
  const rules = [bash('allow', 'git status'), bash('allow', 'echo *'), bash('allow', 'head *')];
  expect(judge(rules, 'git status | head -3 && echo "a && b" > out')).toMatchObject({
    action: 'allow',
    parts: [
      { text: 'git status', matchedRule: 0, reason: 'rule 0 allows it (Bash with cmd "git status")' },
      { text: 'head -3', matchedRule: 2 },
      { text: 'echo "a && b" > out', matchedRule: 1 },
      { text: '> out', source: 'builtin', rule: { tool: 'create_file' } },
    ],
  });
});

test.each([
  ['echo *', 'for f in a b; do echo "$f ${f%.ts} ${a[0]} $((1 + 2))"; done', 'allow'],
  ['echo *', 'for PATH in .; do echo hi; done', 'ask'],
  ['echo *', 'echo ${PATH:=.}', 'ask'],
  ['make', 'make 2>&1 >/dev/null', 'allow'],
  ['sh', 'sh <<< frob', 'ask'],
  ['ls*', 'ls=1 frob', 'ask'],
  ['CI=1 make *', 'CI=1 make all', 'allow'],
  ['printf *', "printf -v 'a[$(frob)]' 1", 'ask'],
  ['test *', "test -v 'a[$(frob)]'", 'ask'],
  ['a * | b *', 'a 1|b 2', 'allow'],
  ['a * | b *', 'a 1; b 2', 'ask'],
  ['a * | b *', 'a $(c) | b 2', 'ask'],
  ['a * | b *', 'b 2', 'ask'],
  ['for f in a; do b *; done', 'for f in z; do b $f; done', 'ask'],
  ['echo $((n))', 'echo $((n))', 'allow'],
  ['echo "', 'echo "', 'ask'],
  ['*', 'echo "', 'allow'],
])('allow %j, given %j: %s', (pattern, line, action) => {
  expect(judge([bash('allow', pattern), ASK], line).action).toBe(action);
});

test.each([
  ['cd src && echo > ../a', 'allow'],
  ['cd src; echo > ../a', 'ask'],
  ['cd src || echo > ../a', 'ask'],
  ['echo hi || cd src && echo > ../a', 'ask'],
  ['cd /etc && echo > a', 'ask'],
  ['(cd /etc); echo > a', 'allow'],
  ['cd $there && echo > a', 'ask'],
  ['cd $there && echo > ~/project/a', 'allow'],
  ['export HOME=/etc; echo > ~/project/a', 'ask'],
  ['for i in 1 2; do echo > a; cd ..; done', 'ask'],
  ['echo > $file', 'ask'],
  ['echo > *.ts', 'ask'],
  ['echo > ./.env', 'reject'],
])('a redirection in %j: %s', (line, action) => {
  const rules = [
    bash('allow', ['echo *', 'cd *', 'export *']),
    { tool: 'create_file', matches: { path: '.env' }, action: 'reject' },
  ];
  expect(judge(rules, line).action).toBe(action);
});

test("a redirection starts from the call's folder", () => {
  expect(judge([bash('allow', 'echo *')], 'echo > a', { cwd: '..' }).action).toBe('ask');
});

test.each([
  ['too long', 'a'.repeat(120_001)],
  ['substitutions', `${'a $('.repeat(33)}a${')'.repeat(33)}`],
  ['unclosed groups', '( '.repeat(50_000)],
  ['wrappers', `${'sudo '.repeat(10_000)}a`],
  ['evals', `${'eval '.repeat(100)}a`],
])('a line past the limits is refused: %s', (_name, line) => {
  expect(judge([bash('reject', 'rm *'), ALLOW], line)).toMatchObject({
    action: 'reject',
    source: 'limit',
    matchedRule: null,
  });
});

test('a line of many parts lists the first hundred, and the one that decides', () => {
  const { parts, reason } = judge([bash('allow', 'a')], `${'a;'.repeat(500)}b "\n\u001b"`);
  expect(parts).toHaveLength(101);
  expect(reason).toBe('for "b "\\n\\u001b"", no rule matches; 400 more parts not listed');
});

test.each([
  ['git -C app push', 'reject'],
  ['git --no-pager -c a=b --git-dir=x --work-tree y push -f', 'reject'],
  ['git -C push status', 'allow'],
  ['git --version', 'allow'],
])("git's own options hide no subcommand: %s", (cmd, action) => {
  expect(judge([bash('reject', 'git push*'), bash('allow', 'git *')], cmd).action).toBe(action);
});

import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { BUILTIN_RULES } from '../../src/permissions/builtin.js';
import { decide } from '../../src/permissions/gate.js';
import { Rule } from '../../src/permissions/rule.js';
import { folders } from '../settings/folders.js';

/** Decides in a workspace that is reached through a link, and has links that lead out of it. */
function gate(rules: unknown[] = []) {
  const { home, write, options } = folders();
  for (const file of ['src/a.ts', 'src/b.ts', 'conf/x', 'bare/HEAD', 'odd/-o']) write(`project/${file}`, '');
  write('secret/key', '');
  const links = {
    'project/out': '../secret',
    'project/key.txt': '../secret/key',
    'project/loop': 'loop',
    'project/.amp': 'conf',
    'project/deep': 'src/x/y',
    linked: 'project',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, `${home}/${name}`);
  const all = {
    ...options,
    workspace: `${home}/linked`,
    env: { HOME: home, AMP_TOOLBOX: 'tools', HOLDFAST_HOME: `${home}/project/state` },
    settingsFile: write('project/rules.json', rules),
    readable: [`${home}/saved`],
  };
  return async (tool: string, args) => (await decide({ tool, args, context: 'thread' }, all)).action;
}

test('the built-in rules are valid rules', () => {
  for (const { rule } of BUILTIN_RULES) expect(Rule.parse(rule)).toEqual(rule);
});

test.each([
  'ls',
  'ls -la src',
  'grep -r x --include=*.ts .',
  'cat src/*.ts | wc -l',
  'head -n 5 "src/a.ts"',
  'cat ~/project/src/a.ts',
  'cat ~/saved/1.txt',
  'grep -rn "/api/" src --include="*.ts"',
  'rg -n foo -g "*.ts" 2>/dev/null',
  "find . -name '*.ts' -type f",
  "sed -n '1,20p' src/a.ts",
  'cd src && cat ../conf/x',
  'git log --oneline -5 main..HEAD',
  'git diff HEAD~1 -- src',
  'git branch -a',
  'sort -k2,2 < src/a.ts | uniq -c',
  'echo /etc',
  'echo hi > notes.txt',
  'diff src/a.ts src/b.ts',
  "cat > notes.txt <<'E'\n$(frob)\nE",
])('allows %s', async (cmd) => {
  expect(await gate()('Bash', { cmd })).toBe('allow');
});

test.each([
  'cat ../secret/key',
  'cat key.txt',
  'cat *.txt',
  'cat k?y.tx[t]',
  'cat */key',
  'cat out/../secret/key',
  'cat loop',
  'ls .*/',
  'cat {src/a.ts,key.txt}',
  'cat $HOME/x',
  'cat ~root/x',
  'cat $(echo key.txt)',
  'cat < key.txt',
  '{ cat; } < key.txt',
  'cat 0<> key.txt',
  'echo $TOKEN',
  'cat <<< $TOKEN',
  'cat <<E\n$TOKEN\nE',
  'echo ../*',
  'cd out',
  'cd',
  'cd -',
  'cd deep/../..',
  'cd src; cat ../secret/key',
  'grep -e x key.txt',
  'grep -- -x key.txt',
  'grep x key.txt',
  'grep -R x .',
  'grep -f key.txt .',
  'grep -fkey.txt .',
  'rg --pre frob x',
  'rg -g -- --pre=frob x',
  'rg --files ..',
  'rg -L x',
  'find -L .',
  'find . -exec frob {} +',
  'find . -fprint x',
  'find ..',
  'sort -o x src/a.ts',
  'sort --out=x src/a.ts',
  'cd odd && sort *',
  'uniq src/a.ts x',
  'uniq src/*.ts',
  'sed -i s/a/b/ src/a.ts',
  "sed -n '1w x' src/a.ts",
  'tail -f x',
  'diff . src',
  'git diff --output=x',
  'git diff key.txt src/a.ts',
  'git -c core.pager=frob log',
  'git branch new',
  'git branch -D main',
  'cd bare && git status',
  'git log --ext-diff',
  'PATH=. ls',
  'PATH=.; ls',
  'printf -v PATH .',
  './ls',
  'echo x > .git/config',
  'echo x > out/key',
  'constructor',
])('asks about %s', async (cmd) => {
  expect(await gate()('Bash', { cmd })).toBe('ask');
});

test.each([
  ['Bash', { cmd: 'ls', cwd: 'src' }, 'allow'],
  ['Bash', { cmd: 'ls', cwd: 'out' }, 'ask'],
  ['Read', { path: '.git/config' }, 'allow'],
  ['Read', { path: '~/saved/1.txt' }, 'allow'],
  ['Read', { path: 'key.txt' }, 'ask'],
  ['Read', { path: 'loop' }, 'ask'],
  ['Read', { path: '../project-2/a' }, 'ask'],
  ['read', { path: 'a' }, 'ask'],
  ['Grep', { pattern: 'x' }, 'allow'],
  ['Grep', { pattern: 'x', path: '..' }, 'ask'],
  ['glob', { filePattern: '**/*.{ts,js}' }, 'allow'],
  ['glob', { filePattern: '../*' }, 'ask'],
  ['glob', { filePattern: '/etc/*' }, 'ask'],
  ['Task', {}, 'allow'],
  ['tb__x', {}, 'ask'],
  ['create_file', { path: '.github/x.yml' }, 'allow'],
  ['create_file', { path: '.gitignore' }, 'allow'],
])('%s %j: %s', async (tool, args, action) => {
  expect(await gate()(tool, args)).toBe(action);
});

test.each([
  '.GIT/config',
  'src/.git',
  '.Holdfast/settings.json',
  '.vscode/settings.json',
  'src/agents.md',
  'conf/settings.json',
  'rules.json',
  'tools/new',
  'state/x',
  'src/HEAD',
  '~/saved/1.txt',
  'out/new',
])('asks before a write to %s', async (path) => {
  expect(await gate()('edit_file', { path })).toBe('ask');
});

test.each([
  ['reject', '~/secret/*', 'key.txt', 'reject'],
  ['reject', 'key', 'key.txt', 'reject'],
  ['reject', '$PWD/src/*', './conf/../src/a.ts', 'reject'],
  ['reject', 'loop', 'loop', 'reject'],
  ['allow', '*.txt', 'key.txt', 'ask'],
  ['allow', '~/secret/*', 'key.txt', 'allow'],
])('a rule to %s %s, given %s: %s', async (action, pattern, path, expected) => {
  expect(await gate([{ tool: 'Read', matches: { path: pattern }, action }])('Read', { path })).toBe(expected);
});

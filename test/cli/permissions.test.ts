import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { folders, PROJECT, USER } from '../settings/folders.js';
import { CLI } from '../support/world.js';

function setUp() {
  const { home, write } = folders();
  const cwd = dirname(write('project/README.md', ''));
  function holdfast(args: string[], { input = '', env = {} } = {}) {
    const environment = { PATH: process.env.PATH, HOME: home, TMPDIR: home, ...env };
    return spawnSync(process.execPath, [CLI, ...args], { cwd, env: environment, input, encoding: 'utf8' });
  }
  const permissions = (line: string, ...more: string[]) =>
    holdfast(['permissions', ...line.split(' '), ...more]);
  const edit = (input: string, env = {}) => holdfast(['permissions', 'edit'], { input, env });
  return { home, write, holdfast, permissions, edit };
}

test('add puts a rule first in the chosen file, and list feeds edit', () => {
  const { home, permissions, edit } = setUp();
  expect(permissions('add ask T --version 2').stdout).toContain(join(home, USER));
  permissions('add', "allow Bash --cmd 'git *'");
  expect(permissions('add allow W --workspace').stdout).toContain(join(home, PROJECT));
  permissions('add ask N --settings-file named.json');

  const listed = permissions('list');
  expect(listed.stdout).toBe("allow Bash --cmd 'git *'\nask T --version 2\n");
  expect(listed.stderr).toContain(join(home, PROJECT));
  expect(edit(listed.stdout).stdout).toContain('No change');
  expect(JSON.parse(permissions('list --json --settings-file named.json').stdout)).toEqual([
    { tool: 'N', action: 'ask' },
  ]);
  expect(edit(permissions('list --builtin').stdout).stdout).toMatch(/^Saved \d+ rules/);
});

test('an edit is all or nothing, and a failed one keeps the text', () => {
  const { write, permissions, edit } = setUp();
  const file = write(USER, [{ tool: 'A', action: 'ask' }]);
  const before = readFileSync(file, 'utf8');
  const kept = ({ stderr }: { stderr: string }) =>
    readFileSync(/text is in (\S+);/.exec(stderr)?.[1] ?? '', 'utf8');

  const bad = edit('allow B\nbogus C');
  expect([bad.status, bad.stderr, kept(bad)]).toEqual([
    1,
    expect.stringContaining('Line 2, column 1'),
    'allow B\nbogus C',
  ]);
  expect(edit('\n').stderr).toContain('The text is empty');
  expect(edit('', { EDITOR: 'false' }).stderr).toContain('exit code 1');
  expect(readFileSync(file, 'utf8')).toBe(before);

  edit('', { VISUAL: 'echo ask B >>', EDITOR: 'false' });
  expect(permissions('list').stdout).toBe('ask A\nask B\n');
  const raced = edit('', { EDITOR: `echo {} > '${file}'; echo ask C >>` });
  expect(raced.stderr).toContain('Something else changed the rules');
  expect(kept(raced)).toContain('ask B\nask C');
});

test('test prints the verdict, exits with it, and explains a line part by part', () => {
  const { permissions, edit } = setUp();
  edit("reject Bash --cmd 'rm *'\nallow Bash --cmd 'make*'");
  const allowed = permissions('test Bash --cmd make');
  expect(allowed.stdout).toMatch(
    /^tool: Bash\narguments: {"cmd":"make"}\naction: allow\nmatched-rule: 1\nsource: user\n/,
  );
  const line = permissions('test Bash --cmd', 'make && rm x');
  expect(line.stdout).toMatch(/parts:\n {2}allow +make .*\n {2}reject +rm x /);
  const asked = permissions('test --args {"a":1} T --b.c true --json');
  expect(JSON.parse(asked.stdout)).toMatchObject({
    arguments: { a: 1, b: { c: true } },
    source: 'default',
    matchedRule: null,
  });
  expect(
    [allowed, asked, line, permissions('test --context subagent T')].map(({ status }) => status),
  ).toEqual([0, 1, 2, 2]);
});

test.each([
  'test',
  'test --context both T',
  'test --args [] T',
  'test T --k',
  'test T --settings-file absent',
])('`%s` is an error that no verdict can be taken for', (line) =>
  expect(setUp().permissions(line)).toMatchObject({ status: 3, stdout: '' }),
);

test('test loads no Temporal or Anthropic code, and not all of zod', () => {
  const { home, holdfast } = setUp();
  // V8 reports every script that it compiled, whichever loader brought it.
  const folder = join(home, 'coverage');
  holdfast(['permissions', 'test', 'Bash', '--cmd', 'ls | wc'], { env: { NODE_V8_COVERAGE: folder } });
  const loaded = readdirSync(folder).flatMap((name) =>
    JSON.parse(readFileSync(join(folder, name), 'utf8')).result.map(({ url }: { url: string }) => url),
  );
  // The bundle heads each module with its path.
  const modules = loaded
    .filter((url) => url.startsWith('file:'))
    .flatMap((url) => `${url} ${readFileSync(new URL(url), 'utf8')}`.match(/(?<=node_modules\/)\S+/g) ?? []);
  expect(modules.join()).toContain('commander');
  // One use of `z.core` brings in every language.
  expect(modules.filter((path) => /@temporalio|@anthropic-ai|@grpc|locales\/fr/.test(path))).toEqual([]);
});

test('list and doctor name a rule that can never fire, and the rule that hides it', () => {
  const { write, permissions, holdfast } = setUp();
  write(USER, [
    { tool: '*', action: 'allow' },
    { tool: 'Bash', action: 'reject' },
  ]);
  const warning = "rule 1 (reject Bash) can never fire, because rule 0 (allow '*') matches first";
  expect(permissions('list').stderr).toContain(warning);
  expect(holdfast(['doctor']).stdout).toContain(warning);
});

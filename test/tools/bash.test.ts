import { expect, test } from 'vitest';
import { toolEnvironment } from '../../src/tools/environment.js';
import { failure, ok, workbench } from './support.js';

test('a command runs in bash, in its cwd, with pagers off', async () => {
  const { call, put, at } = workbench({ PAGER: 'less' });
  put('sub/file', '');
  expect(await call('Bash', { cmd: 'echo {1..2} $PAGER; pwd', cwd: 'sub' })).toEqual(
    ok(`1 2 cat\n${at('sub')}\n`),
  );
});

test('the longest command allowed starts', async () => {
  expect(await workbench().call('Bash', { cmd: 'echo hi #'.padEnd(120_000, 'x') })).toEqual(ok('hi\n'));
});

test('the time-out is in seconds, and ten minutes by default', async () => {
  const { tool, context } = workbench();
  const bash = await tool('Bash');
  expect(await bash.plan({ cmd: 'true' }, context)).toMatchObject({ timeoutMs: 600_000 });
  expect(await bash.plan({ cmd: 'true', timeout: 1.5 }, context)).toMatchObject({ timeoutMs: 1500 });
});

test.each([
  ['Bash takes { cmd, cwd?, timeout? }', { command: 'ls' }],
  ['Unrecognized key: "shell"', { cmd: 'ls', shell: 'zsh' }],
  ['NUL', { cmd: 'a\0b' }],
  ['put it in a script', { cmd: 'é'.repeat(60_001) }],
  ['at most 86400', { cmd: 'ls', timeout: 120_000 }],
  ['nowhere does not exist', { cmd: 'ls', cwd: 'nowhere' }],
])('a bad call is told: %s', async (words, args) => {
  expect(await workbench().call('Bash', args)).toEqual(failure(words));
});

test("tools inherit everything but Holdfast's credentials", () => {
  const kept = { PATH: '/bin', GITHUB_TOKEN: 'theirs', ANTHROPIC_MODEL: 'm', HOLDFAST_HOME: '/h' };
  const removed = {
    ANTHROPIC_API_KEY: 'x',
    ANTHROPIC_AUTH_TOKEN: 'x',
    ANTHROPIC_CUSTOM_HEADERS: 'x',
    ANTHROPIC_BASE_URL: 'http://user:x@127.0.0.1',
    TEMPORAL_API_KEY: 'x',
    HOLDFAST_STORE: 'x',
  };
  expect(toolEnvironment({ ...kept, ...removed })).toEqual(kept);
});

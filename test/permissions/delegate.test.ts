import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { runDelegate } from '../../src/permissions/delegate.js';
import { decide } from '../../src/permissions/gate.js';
import { folders, USER } from '../settings/folders.js';

const CALL = { tool: 'Bash', args: { cmd: 'gh a && gh b' }, context: 'thread' } as const;

function delegating(script: string, before: unknown[] = []) {
  const { write, options } = folders();
  chmodSync(write('project/judge', `#!/bin/sh\necho ran >> ledger\n${script}\n`), 0o755);
  write(USER, [...before, { tool: 'Bash', matches: { cmd: 'gh *' }, action: 'delegate', to: './judge' }]);
  const env = { ...options.env, PATH: '/usr/bin:/bin', ANTHROPIC_API_KEY: 'dummy' };
  const path = (name: string) => `${options.workspace}/${name}`;
  const read = (name: string) => (existsSync(path(name)) ? readFileSync(path(name), 'utf8') : '');
  return { options: { ...options, env }, read };
}

test('a delegate runs once, with the whole arguments and no credentials', async () => {
  const { options, read } = delegating(
    '{ cat; echo " $# $AGENT $AGENT_TOOL_NAME $AMP_THREAD_ID $ANTHROPIC_API_KEY"; } > seen',
  );
  const earlier = await decide(CALL, options);
  expect(earlier).toMatchObject({ action: 'allow', delegates: ['./judge'] });
  expect(read('seen')).toBe('{"cmd":"gh a && gh b"} 0 amp Bash run \n');
  expect(await decide(CALL, { ...options, earlier })).toMatchObject({
    action: 'ask',
    delegates: ['./judge'],
  });
  expect(read('ledger')).toBe('ran\n');
});

test("a delegate's rejection stands when all is allowed, and tells the model", async () => {
  const { options } = delegating('echo Not today. >&2; exit 2');
  const earlier = await decide(CALL, { ...options, allowAll: true });
  expect(earlier).toMatchObject({ action: 'reject', message: 'Not today.', halts: false });
  expect((await decide(CALL, { ...options, allowAll: true, earlier })).action).toBe('reject');
});

test('a delegate is not run for a call that is rejected anyway', async () => {
  const { options, read } = delegating('', [{ tool: 'Bash', matches: { cmd: 'gh b' }, action: 'reject' }]);
  expect((await decide(CALL, options)).action).toBe('reject');
  expect(read('ledger')).toBe('');
});

test('a flood on stderr is cut short', async () => {
  const { options } = delegating('yes | head -c 5000000 >&2; exit 2');
  expect((await decide(CALL, options)).message).toBe(`${'y\n'.repeat(2000)}… [shortened]`);
});

test('a delegate that gives no answer rejects', async () => {
  const { options } = delegating('sleep 100');
  expect(await runDelegate('./judge', CALL, { ...options, timeoutMs: 50 })).toMatchObject({
    action: 'reject',
    detail: 'gave no answer in 0.05 s',
  });
});

test('an abort ends the delegate and its children, and decides nothing', async () => {
  const { options, read } = delegating('sleep 100 & echo $! > pid; wait');
  const controller = new AbortController();
  const deciding = decide(CALL, { ...options, signal: controller.signal });
  await expect.poll(() => read('pid'), { timeout: 10_000 }).toMatch(/\n/);
  controller.abort(new Error('cancelled'));
  await expect(deciding).rejects.toThrow('cancelled');
  await expect.poll(() => identify(Number(read('pid'))), { timeout: 10_000 }).toBeUndefined();
});

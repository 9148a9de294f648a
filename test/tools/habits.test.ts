import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { ok, workbench } from './support.js';

const AMP_TOOLBOX = fileURLToPath(new URL('../fixtures/toolbox/habits', import.meta.url));

test('tools with the habits of real ones get the input that they expect', async () => {
  const { call } = workbench({ AMP_TOOLBOX, PROJECT: 'oak' });
  const calls = [
    ['shout', { text: 'a=b: c\nmore' }, 'A=B: C\n'],
    ['note', { body: 'Cause: a race\n\n  Fix: a lock' }, 'Cause: a race\n\n  Fix: a lock\n'],
    ['disk-usage', { showHidden: false }, 'showHidden: false\n'],
    ['relay', { text: 'hi' }, 'HI\n'],
    ['draw_tree', { root: { leaves: [1] } }, '{"root":{"leaves":[1]}}\n'],
    ['query', { args: ['-q'] }, '{"args":["-q"]}\n'],
    ['whoami', {}, 'oak amp 1 run-1 run-1 0\n'],
    ['flags', { all: true }, '{"all":true}\n'],
    ['poll', { job: 'j' }, '{"job":"j"}\n'],
    ['check', {}, '{}\n'],
    ['review__comment', { line: 3 }, 'number\n'],
    ['review__comment', {}, 'undefined\n'],
  ] as const;
  for (const [name, args, output] of calls) expect(await call(`tb__${name}`, args), name).toEqual(ok(output));
  expect(await call('tb__logsquery', {})).toEqual({ content: '{"error":"no logs"}\n', isError: true });
});

test('their descriptions are understood, and the broken ones are skipped with a reason', async () => {
  const { discover, tool } = workbench({ AMP_TOOLBOX });
  expect((await tool('tb__shout')).spec.description).toBe('Repeat in capitals.\nOne line only.');
  expect((await tool('tb__relay')).spec.description).toBe('Usage: pass words on.');
  expect((await tool('tb__flags')).validate({ all: 'yes' })).toContain('all: must be boolean');
  expect(await tool('tb__poll')).toMatchObject({
    idempotent: true,
    spec: { source: { timeoutMs: 3_600_000 } },
  });
  expect((await discover()).skipped.map(({ path, reason }) => [basename(path), reason])).toEqual([
    ['needs-package.mjs', expect.stringContaining('not-installed.mjs')],
    ['needs-runtime', expect.stringContaining('#! line')],
    ['unmarked.sh', expect.stringContaining('chmod +x')],
  ]);
});

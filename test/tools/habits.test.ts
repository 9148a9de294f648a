import { symlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parseDescription } from '../../src/tools/toolbox/description.js';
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
    ['order', { lines: [{ sku: 'a' }, { sku: 'b' }] }, 'a b\n'],
    ['count', { upTo: 2 }, '3\n'],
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

test('a compiled program is a tool', async () => {
  const { call, put, at } = workbench({ AMP_TOOLBOX: 'box', NODE_OPTIONS: '--require ./box/.behave.cjs' });
  put(
    'box/.behave.cjs',
    `console.log(process.env.TOOLBOX_ACTION === 'describe' ? 'name: native' : 'ran'); process.exit();`,
  );
  symlinkSync(process.execPath, at('box/native'));
  expect(await call('tb__native', {})).toEqual(ok('ran\n'));
});

test.each([
  ['name: a\n\x1b[32mdescription: Green.\x1b[0m', { description: 'Green.' }],
  ['{"name":"a","timeout":"30"}', { source: { timeoutMs: 30_000 } }],
  ['{"name":"a","timeout":null}', { source: { timeoutMs: 600_000 } }],
])('the description %j is understood', (output, spec) => {
  expect(parseDescription(output, 'tool')).toMatchObject(spec);
});

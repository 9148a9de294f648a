import { existsSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { discoverToolboxes } from '../../src/tools/toolbox/discover.js';
import { failure, workbench } from './support.js';

test.each([
  [{}, ['tb__mine']],
  [{ AMP_TOOLBOX: '' }, []],
  [{ AMP_TOOLBOX: 'two::~/one:two' }, ['tb__a', 'tb__z']],
])('with %j the built-in tools are followed by %j', async (variables, names) => {
  const { script, discover } = workbench(variables);
  script('.config/amp/tools/mine', 'echo name: mine');
  script('one/tool', 'echo name: a');
  script('two/tool', 'echo name: z');
  script('stray', 'echo name: stray');
  const { specs, skipped } = await discover();
  const first = specs.findLastIndex(({ source }) => source.type === 'builtin') + 1;
  expect(specs.slice(first).map(({ name }) => name)).toEqual(names);
  expect(skipped).toEqual([]);
});

test('the earlier folder wins a name, even if it answers last', async () => {
  const { script, discover, at } = workbench({ AMP_TOOLBOX: 'one:two:typo' });
  script('one/tool', 'until [ -e answered ]; do sleep 0.01; done; echo name: same');
  script('two/tool', 'echo name: same; touch answered');
  const { specs, skipped } = await discover();
  expect(specs.at(-1)?.source).toMatchObject({ path: at('one/tool') });
  expect(skipped).toEqual([
    { path: 'typo', reason: expect.stringContaining('no such folder') },
    { path: at('two/tool'), reason: expect.stringContaining('comes first') },
  ]);
});

test.each([
  ['echo name: x; echo broken >&2; exit 2', 'status 2: broken'],
  ['yes', 'over 256 KB'],
  ['cat', 'is empty'],
  ['echo hello', 'neither JSON nor text'],
  [`echo '{"name": "x",}'`, 'not valid JSON'],
  [`echo '{"description": "x"}'`, 'name:'],
])('a tool that does `%s` is skipped', async (body, words) => {
  const { script, discover, at } = workbench({ AMP_TOOLBOX: 'box' });
  script('box/tool', body);
  expect((await discover()).skipped).toEqual([
    { path: at('box/tool'), reason: expect.stringContaining(words) },
  ]);
});

test('a tool that never answers is skipped', async () => {
  const { script, workspace, env } = workbench({ AMP_TOOLBOX: 'box' });
  script('box/tool', 'trap "" TERM; sleep 600');
  const { skipped } = await discoverToolboxes({ workspace, env, describeTimeoutMs: 100 });
  expect(skipped[0]?.reason).toContain('within 0.1 s');
});

test('a child left by describe neither holds it up nor lives on', async () => {
  const { script, tool, at } = workbench({ AMP_TOOLBOX: 'box' });
  script('box/tool', 'sleep 600 & echo $! > pid; echo name: x');
  expect((await tool('tb__x')).spec.name).toBe('tb__x');
  await expect
    .poll(() => identify(Number(readFileSync(at('pid'), 'utf8'))), { timeout: 30_000 })
    .toBeUndefined();
});

test('describe sees no credentials, and an executable README is not run', async () => {
  const { script, tool, at } = workbench({ AMP_TOOLBOX: 'box', ANTHROPIC_API_KEY: 'dummy' });
  script('box/tool', 'echo name: x; echo "description: ${ANTHROPIC_API_KEY-none} $AGENT"');
  script('box/README.md', 'touch ran');
  expect((await tool('tb__x')).spec.description).toBe('none amp');
  expect(existsSync(at('ran'))).toBe(false);
});

test('a tool removed since the run opened fails clearly', async () => {
  const { script, discover, call, at } = workbench({ AMP_TOOLBOX: 'box' });
  script('box/tool', 'echo name: x');
  await discover();
  rmSync(at('box/tool'));
  expect(await call('tb__x', {})).toEqual(failure('is gone'));
});

import { expect, test } from 'vitest';
import { read } from '../../src/tools/builtin/read.js';
import { Toolkit } from '../../src/tools/registry.js';
import { workbench } from './support.js';

const OWN_READ = { ...read, spec: { ...read.spec, source: { type: 'defined' as const } } };

async function select(settings: object, { workspaceSettings = {}, clientSettings = {} } = {}) {
  const { put, script, env, at } = workbench();
  put('.config/amp/settings.json', JSON.stringify(settings));
  put('project/.amp/settings.json', JSON.stringify(workspaceSettings));
  put('client.json', JSON.stringify(clientSettings));
  script('.config/amp/tools/deploy', 'echo name: deploy');
  const options = { env, workspace: at('project'), tightenWith: at('client.json') };
  const found = await new Toolkit([OWN_READ]).discover(options);
  return { ...found, names: found.specs.map(({ name, source }) => `${source.type} ${name}`) };
}

test.each([
  [{ 'amp.tools.disable': ['*'] }, []],
  [{ 'tools.disable': ['builtin:*'] }, ['defined Read', 'toolbox tb__deploy']],
  [{ 'tools.enable': ['{read,tb__*}'] }, ['builtin Read', 'toolbox tb__deploy']],
  [{ 'tools.enable': ['Read', 'Bash'], 'tools.disable': ['Read'] }, ['builtin Bash']],
  [{ 'tools.enable': [] }, expect.arrayContaining(['builtin Bash', 'toolbox tb__deploy'])],
])('the settings %j choose the tools', async (settings, names) => {
  expect((await select(settings)).names).toEqual(names);
});

test('an untrusted workspace and a client can take tools away, and cannot bring one back', async () => {
  const { names, disabled, skipped } = await select(
    { 'tools.enable': ['Bash', 'Grep', 'glob'] },
    {
      workspaceSettings: { 'tools.disable': ['Bash'], 'tools.enable': ['*'] },
      clientSettings: { 'tools.disable': ['glob'] },
    },
  );
  expect(names).toEqual(['builtin Grep']);
  expect(disabled[0].reason).toMatch(/^tools.disable in .*project.*has "Bash"/);
  expect(skipped).toEqual([]);
});

test('of two tools with one name, the second is skipped with a reason', async () => {
  expect((await select({})).skipped).toEqual([
    { path: 'defined:Read', reason: 'builtin:Read comes first and is also called Read.' },
  ]);
});

test('a setting that is not a list is refused', async () => {
  await expect(select({ 'tools.disable': 'Bash' })).rejects.toThrow('expected a list of tool names');
});

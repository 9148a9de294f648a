// Runs the docs' examples as they are written. Those that need a cluster, Docker or a person are only parsed: see text.test.ts.
import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { bash, finishedTurns, lastResults } from '../support/script.js';
import { CLI, createWorld, ROOT, type World } from '../support/world.js';
import { blocksOf, PAGES } from './pages.js';

function example(page: string, holding: string) {
  const found = blocksOf(page, /^(sh|ts)$/).find((code) => code.includes(holding));
  if (!found) throw new Error(`${page} has no example with ${holding}.`);
  return found;
}

async function shell(world: World, script: string) {
  const holdfast = world.write(
    join(world.root, 'bin/holdfast'),
    `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"\n`,
    0o755,
  );
  const PATH = [dirname(holdfast), process.env.PATH].join(':');
  const temporal = 'temporal() { "$HOLDFAST_TEMPORAL_BIN" "$@"; }';
  const ended = await world.launch('bash', ['-ec', `${temporal}\n${script}`], {
    env: { PATH, AMP_TOOLBOX: undefined },
  }).exited;
  expect(ended.code, `${script}\n${ended.stderr}`).toBe(0);
  return ended.stdout;
}

function program(world: World, code: string) {
  mkdirSync(join(world.workspace, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(world.workspace, 'node_modules/holdfast'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(world.workspace, 'node_modules/zod'));
  return world.launch(process.execPath, [world.write(join(world.workspace, 'main.mjs'), code)]).exited;
}

test("the README's program, and its plain Temporal commands", async () => {
  const world = await createWorld({
    embedded: true,
    rules: [],
    script: [{ calls: [bash('rm -r build')] }, 'Found another way.'],
  });
  expect(await program(world, example('README.md', 'createWorker'))).toMatchObject({
    code: 0,
    stdout: 'Found another way.\n',
  });
  expect(lastResults(world.model)[0].text).toContain('Find another way.');

  await world.worker({ taskQueue: 'holdfast' });
  const { address } = JSON.parse(await shell(world, 'holdfast server status --json'));
  const temporal = (script: string) => shell(world, `export TEMPORAL_ADDRESS=${address}\n${script}`);
  await temporal(example('README.md', 'workflow start'));
  const [{ id }] = await world.pending('fix');
  await temporal(
    example('README.md', 'workflow signal')
      .replaceAll('k3v9x2', id)
      .replace(/^holdfast approve.*/m, ''),
  );
  expect(await world.client.run('fix').result()).toMatchObject({ stopReason: 'end_turn' });
  expect(lastResults(world.model)[0].text).toContain('rm: ');
});

test('making a tool, allowing it and using it in a run, then saving, going on with and removing that run', async () => {
  const world = await createWorld({
    embedded: true,
    rules: [],
    script: [{ calls: [{ tool: 'tb__count_words', args: { file: 'notes.txt' } }] }, 'Three.', 'Going on.'],
  });
  expect(await shell(world, blocksOf('docs/tools.md', /^sh$/).join(''))).toMatch(
    /hello[^]*3 words[^]*Three\./,
  );
  expect(lastResults(world.model)[0].text).toBe('3 words\n');

  const [{ runId }] = await world.client.list();
  expect(
    await shell(world, example('docs/checkpoints.md', 'holdfast snapshot').replace('RUN', runId)),
  ).toContain('Going on.');
  expect(finishedTurns(world.model)).toEqual([0, 1, 2]);
  await shell(world, example('docs/retention.md', 'holdfast gc') + example('docs/server.md', 'server stop'));
});

test('the examples of rules, trust and settings', async () => {
  const world = await createWorld({ rules: [] });
  mkdirSync(join(world.root, 'other'));
  await shell(
    world,
    example('docs/settings.md', 'holdfast trust') + example('docs/permissions.md', 'add delegate'),
  );
  const rules =
    example('docs/permissions.md', '# ACTION') + example('docs/permissions.md', "reject Bash --cmd 'rm *'");
  expect(
    await shell(world, `holdfast permissions edit <<'RULES'\n${rules}RULES\nholdfast permissions list`),
  ).toContain('mcp__jira__*');
  expect(
    await shell(
      world,
      `${example('docs/permissions.md', 'permissions test')
        .trimEnd()
        .replace(/ *#.*$/, '')} || true`,
    ),
  ).toMatch(/ask[^]*git push/);

  for (const settings of PAGES.flatMap((page) => blocksOf(page, /^jsonc?$/))) {
    world.write(world.settingsFile, settings);
    expect(await world.cli(['permissions', 'list']).exited, settings).toMatchObject({
      code: 0,
      stderr: expect.not.stringMatching(/unknown|ignored/i),
    });
  }
});

test("the scripted model's example", async () => {
  const code = example('docs/testing.md', "'They pass.'").replace(
    /^\/\/ Start a worker.*/m,
    `const { execFile } = await import('node:child_process');
     const env = { ...process.env, ...model.env };
     await new Promise((done) => execFile(process.execPath, [${JSON.stringify(CLI)}, 'run', 'Go.'], { env }, done).stdin.end());`,
  );
  const world = await createWorld();
  world.write(join(world.workspace, 'package.json'), '{ "scripts": { "test": "echo passing" } }');
  expect(await program(world, code)).toMatchObject({ code: 0, stdout: expect.stringContaining('passing') });
});

test("the API's examples of a tool and of a structured result", async () => {
  const script = [{ calls: [{ tool: 'refund', args: { order: 7, dollars: 3 } }] }, '{"fixed": true}'];
  const world = await createWorld({ embedded: true, script });
  const code = `import { createClient, createWorker, defineTool } from 'holdfast';
    import * as z from 'zod';
    const payments = { refund: (order, dollars) => [order, dollars] };
    const [client, prompt] = [await createClient(), 'Go.'];
    ${example('docs/api.md', 'defineTool')}
    await worker.runUntil(async () => {
      ${example('docs/api.md', 'outputSchema')}
      console.log(value);
    });
    await client.close();`;
  expect(await program(world, code)).toMatchObject({ code: 0, stdout: '{ fixed: true }\n' });
  expect(lastResults(world.model)[0].text).toBe('[7,3]');
});

test('the example of stepping', async () => {
  const world = await createWorld({ script: [{ calls: [bash('true')] }, 'Done.'] });
  await world.worker();
  const code = `${example('docs/checkpoints.md', 'stopAt')}\nreturn result;`;
  const given = {
    temporal: await world.temporal(),
    workflowId: world.newId(),
    taskQueue: world.taskQueue,
    prompt: 'Go.',
  };
  const steps: unknown = runInNewContext(`(async () => { ${code} })()`, given);
  expect(await steps).toMatchObject({ stopReason: 'end_turn', checkpoint: { app_data: { ticket: 7 } } });
});

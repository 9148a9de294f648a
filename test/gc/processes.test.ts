import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { callsFolder } from '../../src/calls/call.js';
import { Runs } from '../../src/runs/runs.js';
import { bash, byPrompt } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld } from '../support/world.js';

test('a stopped run stays while a process of its own lives', async () => {
  const background = 'while [ -d "$PWD" ] && [ ! -e release ]; do sleep 0.05; done &';
  const world = await createWorld({
    script: byPrompt({ 'Go.': [{ calls: [bash(background)] }, 'Done.'] }),
  });
  const gc = async () => (await world.cli(['gc', '--older-than', '0s']).exited).stdout;
  await world.worker();
  const run = await world.start();
  await run.result();
  const folder = callsFolder((await Runs.open(world.env)).get(run.id), world.env);
  expect([await gc(), existsSync(folder)]).toEqual(['Removed 0 runs and 0 KB.\n', true]);

  writeFileSync(join(world.workspace, 'release'), '');
  await until(
    'the process to end',
    async () => (await world.client.gc({ olderThan: 0, dryRun: true })).runs.length > 0,
  );
  expect(await gc()).toMatch(/^\S+\nRemoved 1 run and [1-9]\d* KB\.\n$/);
  expect(existsSync(folder)).toBe(false);
  const status = await world.cli(['status', run.id]).exited;
  expect(status.stdout + status.stderr).toMatch(/removed by gc|no run called/);
});

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Runs } from '../../src/runs/runs.js';
import { REMOVAL } from '../../src/runs/schema.js';
import { bash, byPrompt, task } from '../support/script.js';
import { ALLOW_ALL, createWorld, type World } from '../support/world.js';

/** Every file in HOLDFAST_HOME that holds this text. */
function holding(world: World, text: string) {
  const files = readdirSync(join(world.root, 'state'), { recursive: true, withFileTypes: true }).filter(
    (entry) => entry.isFile(),
  );
  return files
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((path) => readFileSync(path, 'utf8').includes(text));
}

test('gc removes an old run and what only it used, and keeps what its fork shares', async () => {
  const world = await createWorld({
    script: byPrompt({
      'Go.': [{ calls: [bash('echo shared > a')] }, { calls: [task('Help.')] }, 'Done.'],
      'Help.': [{ calls: [bash('echo only-theirs | tee b')] }, 'Helped.'],
    }),
  });
  const cli = (...args: string[]) => world.cli(args).exited;
  await world.worker();
  const parent = await world.start();
  await parent.result();
  const later = `${world.taskQueue}-later`;
  // Its workflow is open, and no worker has taken it.
  const fork = await parent.fork({
    at: 2,
    id: world.newId(),
    taskQueue: later,
    message: `Stop. ${'x'.repeat(5000)}`,
  });

  expect(await world.client.gc()).toEqual({ runs: [], bytes: 0 });
  expect((await cli('gc', '--older-than', 'soon')).stderr).toContain('Give a time with its unit');
  const dry = JSON.parse((await cli('gc', '--older-than', '0s', '--dry-run', '--json')).stdout);
  expect(dry.runs).toEqual([parent.id]);
  expect(holding(world, 'only-theirs').length).toBeGreaterThan(3);

  expect(await world.client.gc({ olderThan: 0 })).toEqual(dry);
  expect(holding(world, 'only-theirs')).toEqual([]);
  expect((await world.client.list({ limit: 1000 })).map(({ runId }) => runId)).not.toContain(parent.id);
  await expect(parent.fork({ at: 2 })).rejects.toThrow(/no checkpoint|no run/);

  world.model.setScript(() => 'Stopped.');
  await world.worker({ taskQueue: later });
  expect(await fork.result()).toMatchObject({ output: 'Stopped.' });
  expect(JSON.parse(await fork.export('trace')).tools).toHaveLength(1);
  expect(existsSync(join(world.workspace, 'b'))).toBe(true);
});

test('gc, run all the time, takes nothing from runs that work or wait, and finishes a removal that was cut short', async () => {
  const world = await createWorld({
    rules: [{ tool: 'Bash', matches: { cmd: 'ask' }, action: 'ask' }, ...ALLOW_ALL],
  });
  const work = [1, 2, 3, 4].map((n) => ({ calls: [bash(`echo ${n} > file`)] }));
  world.model.setScript(
    byPrompt({ 'Go.': [...work, 'Done.'], 'Wait.': [...work, { calls: [bash('ask')] }, 'Done.'] }),
  );
  await world.worker();
  const old = await world.start();
  await old.result();
  const stored = (await Runs.open(world.env)).get(old.id);
  await stored.executions.write(1, { ...(await stored.execution(0)), number: 1, openedBy: REMOVAL });
  await old.resume({ message: 'More.' });
  await expect(old.result()).rejects.toThrow('is being removed by gc');

  // It writes the very files that the old run had.
  const live = await world.start({ prompt: 'Wait.' });
  let waiting = false;
  const sweeping = [0, 1].map(async () => {
    const removed = [];
    do removed.push(...(await world.client.gc({ olderThan: 0 })).runs);
    while (!waiting);
    return removed;
  });
  const [request] = await world.pending(live.id).finally(() => (waiting = true));
  expect(new Set((await Promise.all(sweeping)).flat())).toEqual(new Set([old.id]));
  for (const n of [1, 2, 3, 4]) expect(String(await live.patch(2 * n))).toContain(`\n+${n}\n`);
  await live.reject(request.id);
  expect(await live.result()).toMatchObject({ output: 'Done.' });
});

test('gc keeps a run that is open in another Temporal', async () => {
  const world = await createWorld({ rules: [], script: [{ calls: [bash('make')] }] });
  await world.worker();
  const run = await world.start();
  await world.pending(run.id);
  const elsewhere = async () => {
    const gc = world.cli(['gc', '--older-than', '0s', '--json'], { env: { TEMPORAL_ADDRESS: undefined } });
    return JSON.parse((await gc.exited).stdout).runs;
  };
  expect(await elsewhere()).toEqual([]);
  await run.cancel();
  expect(await elsewhere()).toEqual([run.id]);
});

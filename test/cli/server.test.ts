import { expect, test } from 'vitest';
import { serverStatus } from '../../src/server/embedded.js';
import { bash } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD, type World } from '../support/world.js';

const json = async (world: World, ...args: string[]) =>
  JSON.parse((await world.cli([...args, '--json']).exited).stdout);

test('racing commands share one server, and list agrees with it', async () => {
  const world = await createWorld({ embedded: true });
  expect(await json(world, 'list')).toEqual([]);
  expect(await json(world, 'server', 'status')).toMatchObject({ running: false, pid: null });

  const racers = [
    ['run', '--id', 'ran', 'go'],
    ['start', '--id', 'waits', 'go'],
    ['server', 'start'],
  ];
  const exits = await Promise.all(racers.map((args) => world.cli(args).exited));
  expect(exits.map(({ code }) => code)).toEqual([0, 0, 0]);
  const { address, uiUrl, pid } = await json(world, 'server', 'status');
  expect(exits[0].stderr).toContain(`${uiUrl}/namespaces/default/workflows/ran`);
  expect(exits[2].stdout).toContain(`${address} (pid ${pid})`);

  const { workflow } = await world.temporal();
  const plain = await workflow.start('agentRun', {
    workflowId: 'plain',
    taskQueue: 'none',
    args: [{ prompt: 'go' }],
  });
  await plain.terminate();
  await until('Temporal to index the runs', async () => (await world.client.list()).length === 3);
  const runs: { runId: string; state: string }[] = await json(world, 'list');
  expect(Object.fromEntries(runs.map(({ runId, state }) => [runId, state]))).toEqual({
    ran: 'stopped',
    waits: 'queued',
    plain: 'terminated',
  });
  expect((await world.cli(['list', '--limit', '1']).exited).stdout).toMatch(/^RUN +STATE.*\n.* ago .*\n$/);

  await world.cli(['server', 'stop']).exited;
  expect((await world.cli(['status', 'ran']).exited).stdout).toMatch(/^ran {2}finished/);
  expect((await world.cli(['resume', 'ran']).exited).stdout).toBe('Done.\n');
  expect(await serverStatus(world.env)).toBeUndefined();
});

test('a run in progress outlasts a killed server and a stopped one, without noise', async () => {
  const script = [{ calls: [bash(`echo ran >> "$WORLD/ledger"; ${HOLD}`)] }, 'Done.'];
  const world = await createWorld({ script, embedded: true });
  const run = world.cli(['run', 'go']);
  await until('the command', () => world.ledger()[0]);
  const { pid } = await json(world, 'server', 'status');
  process.kill(pid, 'SIGKILL');
  await until('another server', async () => ((await serverStatus(world.env))?.pid ?? pid) !== pid);

  await world.cli(['server', 'stop']).exited;
  await run.printed('The run goes on with: holdfast server start');
  await world.cli(['server', 'start']).exited;
  world.release();
  const { code, stdout, stderr } = await run.exited;
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'Done.\n' });
  expect(stderr).not.toMatch(/Error|WARN|^\s+at /m);
  expect(world.ledger()).toEqual(['ran']);
});

test('a cluster that goes away while a run is followed is reported, and waited for', async () => {
  const world = await createWorld({ script: [{ calls: [bash(HOLD)] }, 'Done.'], embedded: true });
  await world.cli(['server', 'start']).exited;
  const { address } = await json(world, 'server', 'status');
  const run = world.cli(['run', 'go'], { env: { TEMPORAL_ADDRESS: address } });
  await run.printed('▸ Bash');
  await world.cli(['server', 'stop']).exited;
  await run.printed('Temporal does not answer');
  await world.cli(['server', 'start']).exited;
  world.release();
  expect(await run.exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
});

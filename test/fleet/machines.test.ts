import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import {
  bash,
  byPrompt,
  finishedTurns,
  lastResults,
  requestsOf,
  task,
  userTexts,
} from '../support/script.js';
import { usePostgres } from '../support/postgres.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, callGroupsIn, createWorld, HOLD, killGroup } from '../support/world.js';

const postgres = usePostgres();
const ASK_PAY = [
  { tool: 'Bash', matches: { cmd: ': pay*' }, action: 'ask' },
  { tool: 'tb__pay', action: 'ask' },
  ...ALLOW_ALL,
];

/** Notes on the ledger which machine it ran on. */
const effect = (name: string, then = 'true') => bash(`echo ${name} on $MACHINE >> "$WORLD/ledger"; ${then}`);

async function createFleet(options: Parameters<typeof createWorld>[0] = {}) {
  const world = await createWorld({
    rules: ASK_PAY,
    ...options,
    env: { HOLDFAST_STORE: await postgres().createDatabase() },
  });
  const machine = (name: string) => {
    const folder = join(world.root, name);
    const callGroups = () => callGroupsIn(join(folder, 'state'));
    const endTools = () => callGroups().forEach(killGroup);
    onTestFinished(endTools);
    const start = async (takeoverAfter = '1h', taskQueue = world.taskQueue) => {
      const args = [
        'worker',
        '--task-queue',
        taskQueue,
        '--workspace-root',
        join(folder, 'work'),
        '--takeover-after',
        takeoverAfter,
      ];
      const worker = world.cli(args, {
        env: { HOLDFAST_HOME: join(folder, 'state'), MACHINE: name, PGPASSWORD: 'dummy' },
      });
      await worker.printed('ready');
      const lose = async () => {
        await worker.kill();
        endTools();
        rmSync(folder, { recursive: true, maxRetries: 5 });
      };
      return { ...worker, lose };
    };
    return { start, callGroups, work: join(folder, 'work') };
  };
  return { ...world, machine, start: (more = {}) => world.start({ workspace: undefined, ...more }) };
}

test("calls stay on the workspace's machine through a restart of its worker and of the database, and a resume", async () => {
  const script = [
    { calls: [effect('first', `echo kept > file; ${HOLD}; echo real`)] },
    { calls: [effect('second', 'cat file')] },
    'Done.',
    { calls: [effect('third')] },
    'Done.',
  ];
  const fleet = await createFleet({ script });
  const [a, b] = [fleet.machine('a'), fleet.machine('b')];
  const doomed = await a.start();
  const run = await fleet.start();
  const following = fleet.cli(['attach', run.id]);
  await until('the command', () => fleet.ledger()[0]);
  await b.start();
  await doomed.kill();
  await postgres().crash();
  fleet.release();
  await postgres().start();
  expect((await fleet.cli(['status', run.id]).exited).stdout).toMatch(
    /No worker serves this run on its machine/,
  );
  await a.start();

  expect(await following.exited).toMatchObject({
    code: 0,
    stdout: 'Done.\n',
    stderr: expect.stringContaining('echo second'),
  });
  expect(fleet.model.requests.map(({ results }) => results[0]?.text)).toEqual([
    undefined,
    'real\n',
    'kept\n',
  ]);
  await run.resume({ message: 'More.' });
  await run.result();
  expect(fleet.ledger()).toEqual(['first on a', 'second on a', 'third on a']);
  expect(finishedTurns(fleet.model)).toEqual([0, 1, 2, 3, 4]);
  expect(readdirSync(b.work)).toEqual([]);

  // The worker that takes a fork makes its folder.
  const fork = await run.fork({ at: 2, id: fleet.newId(), maxCycles: 1 });
  await fork.result();
  expect(readFileSync(join((await fork.status()).workspace ?? '', 'file'), 'utf8')).toBe('kept\n');
  const local = fleet.newId();
  await fleet.cli(['fork', run.id, '--at', '2', '--id', local, '--max-cycles', '1']).exited;
  expect(readFileSync(join(fleet.workspace, local, 'file'), 'utf8')).toBe('kept\n');
  await expect((await fleet.start({ workspace: fleet.workspace })).result()).rejects.toThrow(
    "is not below the worker's root",
  );
  expect((await fleet.client.gc({ olderThan: 0 })).runs).toContain(run.id);
});

test('another machine takes over from a lost one, starts no call again, and tells the model what is lost', async () => {
  const fleet = await createFleet({
    script: byPrompt({
      'Go.': [
        { calls: [effect('saved', 'echo "*.log" > .gitignore; touch saved build.log')] },
        { calls: [task('Help.'), effect('after')] },
        { calls: [effect('look', 'ls')] },
        'Done.',
      ],
      'Help.': [
        { calls: [effect('helped', 'touch helped')] },
        { calls: [effect('undone', 'touch undone'), { tool: 'tb__sync', args: {} }, effect('never')] },
        'Helped.',
      ],
    }),
  });
  fleet.addTool('sync', `echo sync on $MACHINE >> "$WORLD/ledger"; ${HOLD}`, { idempotent: true });
  const a = await fleet.machine('a').start('4s');
  const run = await fleet.start();
  await until('the tool', () => fleet.ledger().length === 4);
  await a.lose();
  const b = fleet.machine('b');
  await b.start();

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(fleet.ledger()).toEqual(['saved on a', 'helped on a', 'undone on a', 'sync on a', 'look on b']);
  const told = requestsOf(fleet.model, 'Help.').at(-1);
  expect(told?.results.map(({ text }) => text)).toEqual([
    '(no output)',
    expect.stringContaining('outcome unknown'),
    expect.stringContaining('did not run'),
  ]);
  const note = JSON.stringify(told?.body.messages.at(-1));
  expect(note).toMatch(
    /Ignored files are gone.*is unknown.*- tb__sync.*changes to files are lost.*- Bash echo undone/,
  );
  expect(note).not.toContain('echo helped');
  expect(userTexts(fleet.model).at(-1)).toMatch(/is unknown.*- tb__sync.*These calls finished/s);
  expect(userTexts(fleet.model).at(-1)).not.toMatch(/These calls finished.*tb__sync/s);
  expect(lastResults(fleet.model)[0].text).toBe('helped\nsaved\n');
  const { workspace, notices } = await run.status();
  expect(workspace).toContain(b.work);
  expect(userTexts(fleet.model).at(-1)).toContain(`Workspace: ${workspace}`);
  expect(notices.at(-1)?.text).toContain('has taken this run over');
});

test('a machine that returns after a takeover cannot act on the run or overwrite it', async () => {
  const script = [
    { calls: [effect('slow', `${HOLD}; touch late; echo real`), effect('next')] },
    { calls: [{ tool: 'tb__pay', args: {} }] },
    'Done.',
  ];
  const fleet = await createFleet({ script });
  fleet.addTool('pay', 'echo pay on $MACHINE >> "$WORLD/ledger"; ls');
  const a = await fleet.machine('a').start('4s');
  const run = await fleet.start();
  await until('the command', () => fleet.ledger()[0]);
  const { workspace: old = '' } = await run.status();
  a.signal('SIGSTOP');
  await fleet.machine('b').start();
  const [request] = await fleet.pending(run.id);

  fleet.release();
  await until('the old command', () => existsSync(join(old, 'late')));
  a.signal('SIGCONT');
  await sleep(1000);
  await run.approve(request.id);
  await run.result();
  expect(fleet.ledger()).toEqual(['slow on a', 'pay on b']);
  expect(fleet.model.requests[1].results[0].text).toContain('outcome unknown');
  expect((await run.decisions())[0].outcome).toBe('unknown');
  expect((await run.checkpoints()).flatMap(({ files }) => files)).toEqual([]);
});

test('an approval outlasts its machine, a stopped run resumes elsewhere, and a run that is set to wait does', async () => {
  const pay = { tool: 'tb__pay', args: {} };
  const fleet = await createFleet({ script: [{ calls: [bash('touch file')] }, { calls: [pay] }, 'Done.'] });
  fleet.addTool('pay', 'echo $HOLDFAST_RUN_ID on $MACHINE with $(ls) >> "$WORLD/ledger"');
  const a = await fleet.machine('a').start('2s');
  const [asking, waiting, unrecorded] = [
    await fleet.start(),
    await fleet.start({ takeover: false }),
    await fleet.start({ checkpointFiles: false }),
  ];
  const stopped = await fleet.start({ stopAt: 'after_tools' });
  await stopped.result();
  const requests = await Promise.all(
    [asking, waiting, unrecorded].map(async (run) => ({ run, id: (await fleet.pending(run.id))[0].id })),
  );
  await a.lose();
  await fleet.machine('b').start();

  for (const { run, id } of requests) await run.approve(id);
  await stopped.resume();
  await stopped.approve((await fleet.pending(stopped.id))[0].id);
  await Promise.all([asking.result(), stopped.result()]);
  await until('the notice', async () =>
    (await unrecorded.status()).notices[0]?.text.includes('no checkpoint has its files'),
  );
  expect(fleet.ledger().sort()).toEqual([asking, stopped].map(({ id }) => `${id} on b with file`).sort());
  expect(await waiting.status()).toMatchObject({
    state: 'running',
    notices: [],
    machine: (await unrecorded.status()).machine,
  });
  expect(await waiting.cancel()).toBe(true);
  expect((await waiting.status()).state).toBe('cancelled');
});

test('a worker with another store refuses the run, and says so', async () => {
  const fleet = await createFleet();
  await fleet
    .cli(['worker', '--task-queue', fleet.taskQueue], { env: { HOLDFAST_STORE: '' } })
    .printed('ready');
  await expect((await fleet.start()).result()).rejects.toThrow(
    /have different stores: the worker's is at \/.*HOLDFAST_STORE/,
  );
});

test('a machine lost before the first scan is taken over, and the login of the store reaches no tool', async () => {
  const fleet = await createFleet({
    script: [{ calls: [effect('first', 'echo "[$PGPASSWORD]"')] }, 'Done.'],
  });
  const describing = join(fleet.root, 'describing');
  const slow = `#!/bin/sh\n[ "$MACHINE" = a ] && touch ${describing} && sleep 3\nprintf 'name: slow\\ndescription: Slow.\\n'\n`;
  fleet.addTool('slow', 'true');
  writeFileSync(join(fleet.toolbox, 'slow'), slow);
  const a = await fleet.machine('a').start('2s');
  const run = await fleet.start();
  await until('the opening', () => existsSync(describing));
  await a.lose();
  await fleet.machine('b').start();

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(fleet.ledger()).toEqual(['first on b']);
  expect(lastResults(fleet.model)[0].text).toBe('[]\n');
});

test('a run counts as served, also on a new queue of its machine, and a cancel from elsewhere ends its process', async () => {
  const fleet = await createFleet({ script: ['First.', { calls: [effect('held', HOLD)] }] });
  const a = fleet.machine('a');
  const first = await a.start();
  const run = await fleet.start();
  const { checkpoint } = await run.result();
  await first.kill();

  const taskQueue = `${fleet.taskQueue}-next`;
  await a.start('1h', taskQueue);
  const args = [{ checkpointResume: { checkpoint }, prompt: 'More.' }];
  await (await fleet.temporal()).workflow.start('agentRun', { workflowId: run.id, taskQueue, args });
  await until('the command', () => fleet.ledger()[0]);
  expect([await run.hasWorker(), a.callGroups().length]).toEqual([true, 1]);
  await run.cancel();
  await until('the process to end', () => a.callGroups().length === 0);
  expect((await run.decisions())[0].outcome).toBe('cancelled');
});

test("a workspace's skill loads after a takeover", async () => {
  const fleet = await createFleet({
    script: [{ calls: [bash('true')] }, { calls: [{ tool: 'skill', args: { name: 'pdf' } }] }, 'Done.'],
  });
  const a = fleet.machine('a');
  const workspace = join(a.work, 'project');
  fleet.write(
    join(workspace, '.agents/skills/pdf/SKILL.md'),
    '---\nname: pdf\ndescription: Forms.\n---\nFlatten them.',
  );
  const first = await a.start('2s');
  const run = await fleet.start({ workspace, stopAt: 'after_tools' });
  await run.result();
  await first.lose();
  await fleet.machine('b').start();
  await run.resume();
  await run.result();
  expect(lastResults(fleet.model)[0].text).toContain('Flatten them.');
});

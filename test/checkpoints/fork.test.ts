import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash, CHARGE, charge, lastResults, userTexts } from '../support/script.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld } from '../support/world.js';

function filesIn(folder: string) {
  const entries = readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap((name) => {
    const path = join(folder, name);
    const stat = lstatSync(path);
    if (stat.isDirectory()) return [];
    return [
      [
        name,
        stat.isSymbolicLink()
          ? `-> ${readlinkSync(path)}`
          : `${stat.mode & 0o100 ? '+x ' : ''}${readFileSync(path, 'utf8')}`,
      ],
    ];
  });
  return Object.fromEntries(entries);
}

test('F1: a fork has the files of its checkpoint in a folder of its own, and the parent is unchanged', async () => {
  const world = await createWorld({
    script: [
      {
        calls: [
          bash('echo 1 > made; echo edited >> a; chmod +x run; rm old; ln -s a link; echo x > out.log'),
        ],
      },
      { calls: [bash('rm made link; echo again >> a')] },
      'Done.',
    ],
  });
  const before = { '.gitignore': '*.log\n', a: 'one\r\n', run: 'true\n', old: 'old\n' };
  for (const [name, text] of Object.entries(before)) world.write(join(world.workspace, name), text);
  const cli = (...args: string[]) => world.cli(args).exited;
  const id = world.newId();
  expect(await cli('run', '--id', id, 'Go.')).toMatchObject({ code: 0 });
  const after = filesIn(world.workspace);

  const list = JSON.parse((await cli('checkpoints', id, '--json')).stdout);
  expect(
    list.map(({ files }: { files: { path: string; change: string }[] }) =>
      files.map(({ path, change }) => `${change} ${path}`),
    ),
  ).toEqual([
    [],
    [],
    ['modified a', 'added link', 'added made', 'deleted old', 'modified run'],
    [],
    ['modified a', 'deleted link', 'deleted made'],
    [],
  ]);
  expect((await cli('checkpoints', id)).stdout).toMatch(
    /^2 +after_tools +0 +Bash succeeded\n +~ a\n +\+ link/m,
  );

  // Temporal forgets the run.
  const temporal = await world.temporal();
  await temporal.workflowService.deleteWorkflowExecution({
    namespace: 'default',
    workflowExecution: { workflowId: id },
  });
  world.model.setScript(() => 'Understood.');
  const early = join(world.root, 'early');
  const forked = await cli('fork', id, '--at', '1', '--workspace', early, 'Do it differently.');
  expect(forked).toMatchObject({ code: 0, stdout: 'Understood.\n' });
  expect(forked.stderr).toContain('Effects outside the workspace are not undone');
  expect(filesIn(early)).toEqual(before);
  // T1: the open call has its one result, first in the next message.
  expect(lastResults(world.model)).toEqual([{ text: expect.stringContaining('did not run'), isError: true }]);
  expect(userTexts(world.model).slice(-2)).toEqual([
    'Do it differently.',
    expect.stringContaining(`Workspace: ${early}`),
  ]);

  const forkId = world.newId();
  await cli('fork', id, '--at', '2', '--id', forkId, '--model', 'claude-haiku-4-5');
  const middle = filesIn(`${world.workspace}-${forkId}`);
  expect(middle).toEqual({
    '.gitignore': '*.log\n',
    a: 'one\r\nedited\n',
    run: '+x true\n',
    made: '1\n',
    link: '-> a',
  });
  expect(world.model.requests.at(-1)?.body.model).toBe('claude-haiku-4-5');
  execFileSync('git', ['apply'], {
    cwd: early,
    input: (await cli('checkpoints', id, '--patch', '2')).stdout,
    stdio: 'pipe',
  });
  expect(filesIn(early)).toEqual(middle);

  const run = world.client.run(id);
  const unused = join(world.root, 'unused');
  await expect(run.fork({ at: 2, workspace: world.workspace })).rejects.toThrow(world.workspace);
  await expect(run.fork({ at: 9, workspace: unused })).rejects.toThrow('Its checkpoints are 0 to 5');
  await expect(run.fork({ at: 2, id: forkId, workspace: unused })).rejects.toThrow('already exists');
  await expect(run.fork({ at: 2, maxCycles: -1, workspace: unused })).rejects.toThrow('maxCycles');
  await expect(world.client.run('nobody').fork({ at: 0 })).rejects.toThrow('There is no run called nobody');
  expect(existsSync(unused)).toBe(false);
  expect(filesIn(world.workspace)).toEqual(after);
});

test('a fork at a reply reuses it and inherits no approval, and never runs a call aimed at its parent', async () => {
  const world = await createWorld({ rules: [{ tool: 'tb__charge', action: 'ask' }, ...ALLOW_ALL] });
  const target = join(world.workspace, 'count');
  world.model.setScript([
    { calls: [charge()] },
    { calls: [bash(`echo x >> ../project/count`)] },
    'Done.',
    'More.',
  ]);
  world.addTool('charge', CHARGE);
  await world.worker({ trustClients: true });
  const run = await world.start();
  await run.approve((await world.pending(run.id))[0].id, { remember: true });
  await run.result();

  const again = await run.fork({ at: 1, id: world.newId(), stopAt: 'after_tools' });
  const [request] = await world.pending(again.id);
  expect(world.model.requests).toHaveLength(3);
  await again.approve(request.id);
  expect(await again.result()).toMatchObject({
    usage: { cycles: 0 },
    checkpoint: { seq: 1, cycle_index: 0 },
  });
  expect(world.ledger()).toHaveLength(2);

  const aimed = await run.fork({ at: 3, id: world.newId() });
  expect(await aimed.result()).toMatchObject({ output: 'Done.' });
  expect(readFileSync(target, 'utf8')).toBe('x\n');

  // At the last reply there is nothing to do, and the agent hears of its new folder with the next message.
  const finished = await run.fork({ at: 5, id: world.newId() });
  expect(await finished.result()).toMatchObject({
    stopReason: 'end_turn',
    output: 'Done.',
    usage: { cycles: 0 },
  });
  await finished.resume({ message: 'And then?' });
  await finished.result();
  expect(userTexts(world.model).slice(-2)).toEqual([expect.stringContaining('has moved'), 'And then?']);

  const allowed = await world.start({ dangerouslyAllowAll: true, stopAt: 'after_tools' });
  await allowed.result();
  await world.pending((await allowed.fork({ at: 1, id: world.newId() })).id);
});

test('T2: a fork sends the same thinking blocks, unless its tools differ, and then none', async () => {
  const content = [
    { type: 'thinking', thinking: 'Signed.' },
    { type: 'tool_use', name: 'Bash', input: { cmd: 'true' } },
    { type: 'thinking', thinking: '' },
    { type: 'redacted_thinking' },
    { type: 'tool_use', name: 'Bash', input: { cmd: 'true' } },
  ] as const;
  const world = await createWorld({ script: [{ content }, 'Done.'] });
  await world.worker();
  const reply = () => world.model.requests.at(-1)?.body.messages[1].content;
  const run = await world.start();
  await run.result();
  const original = reply();
  expect(original).toHaveLength(5);

  await (await run.fork({ at: 2, id: world.newId() })).result();
  expect(JSON.stringify(reply())).toBe(JSON.stringify(original));
  world.addTool('charge', CHARGE);
  await (await run.fork({ at: 1, id: world.newId() })).result();
  expect(reply()).toEqual(original?.filter(({ type }) => type === 'tool_use'));
  expect(world.model.requests).toHaveLength(4);
});

test('the files are recorded before the next tool though the worker dies, skips show, and it can be turned off', async () => {
  const world = await createWorld();
  let release = () => {};
  const held = new Promise<void>((resolve) => (release = resolve));
  world.model.setScript(async ({ turn }) => {
    if (turn === 1) await held;
    return [{ calls: [bash('echo 1 > n; truncate -s 17M big')] }, { calls: [bash('echo 2 > n')] }, 'Done.'][
      turn
    ];
  });
  const doomed = await world.worker();
  const run = await world.start();
  await until('the second model call', () => world.model.requests.length === 2);
  await doomed.kill();
  release();
  await world.worker();
  await run.result();

  const workspace = join(world.root, 'copy');
  await run.fork({ at: 2, id: world.newId(), workspace, taskQueue: 'nobody' });
  expect(filesIn(workspace)).toEqual({ n: '1\n' });
  expect((await run.checkpoints())[2].skipped).toEqual([
    { path: 'big', reason: expect.stringContaining('16 MiB') },
  ]);
  expect((await run.status()).notices.at(-1)?.text).toContain('Checkpoints leave out big');

  const without = await world.start({ checkpointFiles: false });
  expect((await without.result()).checkpoint.tree).toBeUndefined();
  expect((await without.checkpoints()).map(({ files }) => files)).toEqual(Array(6).fill(null));
  await expect(without.fork({ at: 2 })).rejects.toThrow('--no-restore');
  const inPlace = await without.fork({ at: 4, id: world.newId(), restore: false });
  expect(await inPlace.result()).toMatchObject({ output: 'Done.' });
  expect((await inPlace.status()).workspace).toBe(world.workspace);
});

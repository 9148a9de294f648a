import { expect, test } from 'vitest';
import { bash, finishedTurns, lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { ASK_ALL, CLI, createWorld, HOLD } from '../support/world.js';

const LONG_COMMAND = `echo $$ >> "$WORLD/ledger"; ${HOLD}; echo "finished as $$"`;

test('after kill -9 in the middle of a command, resume picks up that same process', async () => {
  const world = await createWorld({ script: [{ text: 'On it.', calls: [bash(LONG_COMMAND)] }, 'Fixed.'] });
  const id = world.newId();
  const first = world.cli(['run', '--id', id, 'fix it']);
  const pid = await until('the command', () => world.ledger()[0]);
  await first.kill();

  const status = await world.cli(['status', id]).exited;
  expect(status.stdout).toContain(`No worker serves this run. It goes on with: holdfast resume ${id}`);

  const second = world.cli(['resume', id]);
  await second.printed('picked up');
  world.release();
  expect(await second.exited).toMatchObject({ code: 0, stdout: 'Fixed.\n' });
  expect(world.ledger()).toEqual([pid]);
  expect(lastResults(world.model)[0].text).toContain(`finished as ${pid}`);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('off a terminal, an ask prints the command that answers it, and waits', async () => {
  const script = [{ text: 'On it.', calls: [bash('echo ran >> "$WORLD/ledger"')] }, 'Done.'];
  const world = await createWorld({ script, rules: ASK_ALL });
  const run = world.cli(['run', 'go']);
  const [, runId, id] = await run.printed(/holdfast approve (\S+) (\S+)\n/);
  expect((await world.cli(['pending']).exited).stdout).toContain('cmd: echo ran >> "$WORLD/ledger"');
  expect(world.ledger()).toEqual([]);

  const approval = await world.cli(['approve', runId, id], { env: { USER: 'ada' } }).exited;
  expect(approval).toEqual({ code: 0, stdout: `Approved ${id}.\n`, stderr: '' });
  const { code, stdout, stderr } = await run.exited;
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'Done.\n' });
  expect(stderr).toMatch(/On it\.[^]*approved by ada[^]*✓ Bash[^]*Done · 2 cycles · [\d,]+ tokens · \$/);
  expect(world.ledger()).toEqual(['ran']);

  const again = await world.cli(['reject', runId, id]).exited;
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot be answered') });
});

test('an approval sent while no worker serves the run says so, and counts on resume', async () => {
  const world = await createWorld({ script: [{ calls: [bash('false')] }, 'Done.'], rules: ASK_ALL });
  const id = world.newId();
  const run = world.cli(['run', '--id', id, 'go']);
  const [request] = await world.pending(id);
  run.signal('SIGTERM');
  expect(await run.exited).toMatchObject({
    code: 143,
    stderr: expect.stringContaining(`holdfast resume ${id}`),
  });

  const args = JSON.stringify({ cmd: 'echo changed >> "$WORLD/ledger"' });
  const approval = await world.cli(['approve', id, request.id, '--args', args]).exited;
  expect(approval.code).toBe(0);
  expect(approval.stdout).toMatch(new RegExp(`queued: no worker[^]*holdfast resume ${id}`));
  expect(await world.cli(['resume', id]).exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
  expect(world.ledger()).toEqual(['changed']);
});

test('resume keeps the options of a run, raises its limit, and continues it only with a message', async () => {
  const call = { calls: [bash('echo ran >> "$WORLD/ledger"')] };
  const world = await createWorld({ script: [call, call, 'First.', 'Second.'], rules: ASK_ALL });
  const id = world.newId();
  const limited = await world.cli(['run', '--id', id, '--max-cycles', '1', '--dangerously-allow-all', 'go'])
    .exited;
  expect(limited).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('--max-cycles N') });
  expect(await world.cli(['resume', id, '--max-cycles', '9']).exited).toMatchObject({
    code: 0,
    stdout: 'First.\n',
  });
  expect(world.ledger()).toEqual(['ran', 'ran']);

  const workflow = (await world.temporal()).workflow.getHandle(id);
  const { runId } = await workflow.describe();
  const idle = await world.cli(['resume', id], { env: { ANTHROPIC_API_KEY: '' } }).exited;
  expect(idle).toEqual({
    code: 0,
    stdout: 'First.\n',
    stderr: expect.stringContaining('A message continues it'),
  });
  expect((await workflow.describe()).runId).toBe(runId);
  expect(await world.cli(['resume', id, 'and then?']).exited).toMatchObject({ code: 0, stdout: 'Second.\n' });
});

test('resume follows a run that another terminal serves, and cancel ends it for both', async () => {
  const world = await createWorld({ script: [{ calls: [bash(LONG_COMMAND)] }] });
  const id = world.newId();
  const first = world.cli(['run', '--id', id, 'go']);
  await until('the command', () => world.ledger()[0]);
  const second = world.cli(['resume', id]);
  await second.printed('Another terminal serves this run');
  expect((await world.cli(['cancel', id]).exited).stdout).toContain(`Cancelled ${id}`);
  for (const { exited } of [first, second])
    expect(await exited).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining('Cancelled ·') });
  expect(world.callGroups()).toEqual([]);
});

test('cancel ends the processes of a run that has no worker', async () => {
  const world = await createWorld({ script: [{ calls: [bash(LONG_COMMAND)] }] });
  const id = world.newId();
  const run = world.cli(['run', '--id', id, 'go']);
  await until('the command', () => world.ledger()[0]);
  await run.kill();
  expect(world.callGroups()).toHaveLength(1);
  expect((await world.cli(['cancel', id]).exited).code).toBe(0);
  expect(world.callGroups()).toEqual([]);
  expect(JSON.parse((await world.cli(['status', id, '--json']).exited).stdout).state).toBe('cancelled');
  expect((await world.cli(['cancel', id]).exited).stdout).toContain('had already stopped');
});

test('start hands a run to a worker, and attach follows it', async () => {
  const world = await createWorld();
  const queue = ['--task-queue', world.taskQueue];
  const started = await world.cli(['start', ...queue, 'go'], { env: { ANTHROPIC_API_KEY: '' } }).exited;
  expect(started.stdout).toMatch(/^run-\w+\n$/);
  const advice = `holdfast worker --task-queue ${world.taskQueue}`;
  expect(started.stderr).toContain(advice);

  const attach = world.cli(['attach', started.stdout.trim()]);
  await attach.printed(advice);
  const worker = world.cli(['worker', ...queue]);
  expect(await attach.exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
  worker.signal('SIGINT');
  expect(await worker.exited).toEqual({
    code: 0,
    stdout: expect.stringMatching(/^Worker ready.*\nDraining.*\n$/),
    stderr: '',
  });
});

test('stdin follows the argument, a piped answer is exact, and JSON is safe to show', async () => {
  const awkward = 'a\u001b[31m\u009b\u202e\r\n';
  const world = await createWorld({ script: [awkward + 'x'.repeat(200_000) + '\n'] });
  const id = world.newId();
  const { stdout } = await world.cli(['run', '--id', id, 'review'], { stdin: `${awkward}end` }).exited;
  expect(stdout).toBe(awkward + 'x'.repeat(200_000) + '\n');
  expect(world.model.requests[0].prompt).toBe(`review\n\n${awkward}end`);

  const json = (await world.cli(['status', id, '--json']).exited).stdout;
  expect(json).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(json).title).toContain(awkward);

  const script = `set -o pipefail; "$0" "$1" attach ${id} 2>&1 | true`;
  expect((await world.launch('bash', ['-c', script, process.execPath, CLI]).exited).code).toBe(0);
});

test('a pipe that stays open and silent does not hold up a run that has its prompt', async () => {
  const world = await createWorld();
  const script = `mkfifo idle; exec "$0" "$1" run go <> idle`;
  const run = await world.launch('sh', ['-c', script, process.execPath, CLI]).exited;
  expect(run).toEqual({
    code: 0,
    stdout: 'Done.\n',
    stderr: expect.stringContaining('Nothing came on stdin'),
  });
});

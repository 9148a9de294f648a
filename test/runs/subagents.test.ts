import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import {
  bash,
  byPrompt,
  CHARGE,
  charge,
  finishedTurns,
  lastResults,
  requestsOf,
  task,
} from '../support/script.js';
import { historiesOf } from '../support/histories.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD } from '../support/world.js';

const slow = (name: string) => bash(`echo ${name} $$ >> "$WORLD/ledger"; ${HOLD}; echo "${name} done"`);
const pidsOn = (ledger: string[]) => ledger.map((line) => Number(line.split(' ')[1]));

test('A4: two deep, an unmatched call is rejected at once, and an ask is answered on the root', async () => {
  const world = await createWorld({
    rules: [{ tool: 'tb__charge', action: 'ask' }],
    script: byPrompt({
      'Go.': [{ calls: [task('middle')] }, 'All done.'],
      middle: [{ calls: [task('deep')] }, 'The middle reports.'],
      deep: [
        { calls: [bash('touch x')] },
        { calls: [charge({ amount: 1 }), charge({ amount: 2 })] },
        'The deep one reports.',
      ],
    }),
  });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start();
  const deep = `${run.id}/task-1.0/task-1.0`;
  const [first, second] = await world.pending(run.id, 2);
  expect(requestsOf(world.model, 'deep')[1].results).toEqual([
    { text: expect.stringContaining('rejected'), isError: true },
  ]);
  expect(first).toMatchObject({ tool: 'tb__charge', subagent: deep });
  const handle = (await world.temporal()).workflow.getHandle(run.id);
  await expect
    .poll(async () => (await handle.query<{ pending: unknown[] }>('status')).pending, { timeout: 30_000 })
    .toHaveLength(2);
  expect(await world.client.pending()).toMatchObject([{ runId: run.id }, { runId: run.id }]);
  expect((await run.status()).usage.cycles).toBe(4);

  await handle.signal('approve', { id: first.id });
  expect(await run.approve(second.id, { args: { amount: 3 } })).toEqual({ outcome: 'counted' });
  expect(await run.result()).toMatchObject({ output: 'All done.', usage: { cycles: 7 } });
  expect(world.ledger().sort()).toEqual(['{"amount":1}', '{"amount":3}']);
  expect(lastResults(world.model)).toEqual([{ text: 'The middle reports.', isError: false }]);
  expect(requestsOf(world.model, 'deep')[0].body.messages).toHaveLength(1);
  expect(
    (await run.decisions()).map(({ runId, tool, decision }) => [
      runId,
      tool,
      decision.source,
      decision.action,
    ]),
  ).toEqual([
    [run.id, 'Task', 'builtin', 'allow'],
    [`${run.id}/task-1.0`, 'Task', 'builtin', 'allow'],
    [deep, 'Bash', 'default', 'reject'],
    [deep, 'tb__charge', 'user', 'ask'],
    [deep, 'tb__charge', 'user', 'ask'],
  ]);
});

test.each(['a worker', 'no worker'])(
  'A4: cancelling the root, with %s, ends the children and their processes',
  async (kind) => {
    const world = await createWorld({
      rules: [
        { tool: 'tb__charge', action: 'ask' },
        { tool: '*', action: 'allow' },
      ],
      script: byPrompt({
        'Go.': [{ calls: [task('middle'), task('asker')] }, 'Understood.'],
        middle: [{ calls: [task('deep')] }],
        deep: [{ calls: [slow('deep')] }],
        asker: [{ calls: [charge()] }],
      }),
    });
    world.addTool('charge', CHARGE);
    const worker = await world.worker();
    const run = await world.start();
    await world.pending(run.id);
    await until('the command', () => world.ledger().length === 1);
    if (kind === 'no worker') await worker.kill();
    await run.cancel();

    expect(await run.result()).toMatchObject({ stopReason: 'cancelled', usage: { cycles: 4 } });
    expect(pidsOn(world.ledger()).map(identify)).toEqual([undefined]);
    expect(await world.client.pending()).toEqual([]);
    const temporal = await world.temporal();
    for (const path of ['/task-1.0', '/task-1.1', '/task-1.0/task-1.0']) {
      const state = async () => (await temporal.workflow.getHandle(run.id + path).describe()).status.name;
      await expect.poll(state, { timeout: 30_000 }).toBe(kind === 'a worker' ? 'CANCELLED' : 'TERMINATED');
    }

    if (kind === 'no worker') await world.worker();
    await run.resume({ message: 'Never mind.' });
    expect(await run.result()).toMatchObject({ output: 'Understood.' });
    expect(lastResults(world.model)).toEqual(
      Array(2).fill({ text: expect.stringContaining('cancelled'), isError: true }),
    );
  },
);

test('subagents run in parallel, and each is taken up where it was after a kill and after a terminate', async () => {
  const world = await createWorld({
    script: byPrompt({
      'Go.': [{ calls: [task('a'), task('b')] }, 'Done.'],
      a: [{ calls: [slow('a')] }, 'From a.'],
      b: [{ calls: [slow('b')] }, 'From b.'],
    }),
  });
  const worker = await world.worker();
  const run = await world.start();
  await until('both commands', () => world.ledger().length === 2);
  await worker.kill();
  await Promise.all([run.resume(), world.worker()]);
  let recovered = 0;
  for await (const event of run.events()) if (event.type === 'call_recovered' && ++recovered === 2) break;
  await (await world.temporal()).workflow.getHandle(run.id).terminate();
  await run.resume();
  world.release();

  expect(await run.result()).toMatchObject({ output: 'Done.', usage: { cycles: 6 } });
  expect(world.ledger()).toHaveLength(2);
  expect(lastResults(world.model).map(({ text }) => text)).toEqual(['From a.', 'From b.']);
  expect(requestsOf(world.model, 'b').map(({ results }) => results[0]?.text)).toEqual([
    undefined,
    'b done\n',
  ]);
});

test("a subagent's budget or provider stop stops the root at the same place, and its other stops are its result", async () => {
  const scripts = {
    'Go.': [{ calls: [task('worker')] }, { calls: [task('refuser'), task('doomed')] }, 'Done.'],
    worker: [{ calls: [charge()] }, { error: { status: 400, message: 'Out of order.' } }],
    refuser: [{ text: 'No.', stopReason: 'refusal' }],
    doomed: [{ calls: [slow('doomed')] }],
  };
  const world = await createWorld({ script: byPrompt(scripts) });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start({ maxCycles: 2 });
  const atTheTask = { checkpoint: { seq: 1, position: 'after_model' }, usage: { cycles: 2 } };
  expect(await run.result()).toMatchObject({ stopReason: 'max_cycles', ...atTheTask });

  await run.resume({ maxCycles: 20 });
  expect(await run.result()).toMatchObject({
    stopReason: 'provider_error',
    detail: expect.stringContaining('Out of order.'),
    ...atTheTask,
  });

  world.model.setScript(byPrompt({ ...scripts, worker: [{ calls: [charge()] }, 'Charged.'] }));
  await run.resume();
  await until('the command', () => world.ledger().length === 2);
  await (await world.temporal()).workflow.getHandle(`${run.id}/task-3.1`).terminate();
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn', usage: { cycles: 7 } });
  expect(world.ledger()).toEqual(['{}', expect.stringContaining('doomed')]);
  expect(identify(pidsOn(world.ledger())[1])).toBeUndefined();
  expect(lastResults(world.model)).toEqual([
    { text: expect.stringContaining('(refusal)'), isError: true },
    { text: expect.stringContaining('cancelled'), isError: true },
  ]);
});

test('depth and count are limited, and the model is told', async () => {
  const world = await createWorld({
    script: byPrompt({
      'Go.': [{ calls: [task('nest')] }, { calls: Array(52).fill(task('leaf')) }, 'Done.'],
      nest: [{ calls: [task('nest')] }, 'Nested.'],
      leaf: ['Leaf.'],
    }),
  });
  await world.worker();
  await (await world.start()).result();

  expect(requestsOf(world.model, 'nest').flatMap(({ results }) => results.map(({ text }) => text))).toEqual([
    expect.stringContaining('at most 3 deep'),
    'Nested.',
    'Nested.',
  ]);
  expect(requestsOf(world.model, 'leaf')).toHaveLength(50);
  expect(
    lastResults(world.model).filter(({ isError, text }) => isError && text.includes('already 50')),
  ).toHaveLength(2);
});

test('a Markdown subagent has its own prompt, model and tools', async () => {
  const world = await createWorld({
    script: byPrompt({
      'Go.': [{ calls: [{ tool: 'tb__reviewer', args: { prompt: 'review' } }] }, 'Done.'],
      review: ['Fine.'],
    }),
  });
  world.write(
    `${world.toolbox}/reviewer.md`,
    '---\ntype: subagent\nmodel: haiku\ntools: [Read, "g*"]\n---\nYou review code.\n',
  );
  await world.worker();
  await (await world.start()).result();

  const { body } = requestsOf(world.model, 'review')[0];
  expect(body).toMatchObject({
    model: expect.stringContaining('haiku'),
    system: [{ text: expect.stringMatching(/^You review code\./) }],
  });
  expect(body.tools?.map(({ name }) => name).sort()).toEqual(['Grep', 'Read', 'glob']);
  expect(lastResults(world.model)).toEqual([{ text: 'Fine.', isError: false }]);
});

test('E6: of three parallel calls, the two that were done keep their results through a kill', async () => {
  const world = await createWorld({
    script: [{ calls: [charge({ n: 1 }), charge({ n: 'slow' }), charge({ n: 3 })] }, 'Done.'],
  });
  world.addTool('charge', `${CHARGE}; case $args in *slow*) ${HOLD};; esac; echo "$args by $$"`);
  const worker = await world.worker();
  const run = await world.start();
  const done = [];
  for await (const event of run.events()) if (event.type === 'call_end' && done.push(event) === 2) break;
  await until('the third to start', () => world.ledger().length === 3);
  await worker.kill();
  world.release();
  await Promise.all([run.resume(), world.worker()]);

  await run.result();
  const [first, , third] = lastResults(world.model);
  expect([first.text, third.text]).toEqual(
    done.sort((a, b) => a.index - b.index).map(({ preview }) => preview),
  );
  expect(lastResults(world.model)[1].text).toContain('slow');
  expect(world.ledger()).toHaveLength(3);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('a cancel reaches a subagent that has continued as new', async () => {
  const world = await createWorld({
    script: ({ prompt, turn }) => ({
      calls:
        prompt === 'Go.'
          ? [task('long')]
          : turn === 0
            ? Array(110).fill({ tool: 'todo_read', args: {} })
            : [slow('long')],
    }),
  });
  await world.worker();
  const run = await world.start();
  await until('the command', () => world.ledger().length === 1);
  const temporal = await world.temporal();
  expect((await historiesOf(temporal, `${run.id}/task-1.0`)).length).toBeGreaterThan(1);
  await temporal.workflow.getHandle(run.id).cancel();

  expect(await run.result()).toMatchObject({ stopReason: 'cancelled' });
  expect((await temporal.workflow.getHandle(`${run.id}/task-1.0`).describe()).status.name).toBe('CANCELLED');
  expect(pidsOn(world.ledger()).map(identify)).toEqual([undefined]);
});

test('a subagent that is ended alone takes its request with it, and one that cannot go on can be given up', async () => {
  const world = await createWorld({
    rules: [{ tool: 'tb__charge', action: 'ask' }],
    script: byPrompt({
      'Go.': [{ calls: [task('middle')] }, 'Done without it.'],
      middle: [{ calls: [task('deep')] }, { error: { status: 404 } }],
      deep: [{ calls: [charge()] }],
    }),
  });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start();
  const temporal = await world.temporal();
  const state = async () =>
    (await temporal.workflow.getHandle(run.id).query<{ state: string }>('status')).state;
  await expect.poll(state, { timeout: 30_000 }).toBe('waiting');
  await run.pause();
  await temporal.workflow.getHandle(`${run.id}/task-1.0/task-1.0`).terminate();
  await expect.poll(state, { timeout: 30_000 }).toBe('paused');

  await run.resume();
  expect(await run.result()).toMatchObject({
    stopReason: 'provider_error',
    detail: expect.stringContaining('cancel the run'),
  });
  expect(await run.cancel()).toBe(true);
  await run.resume();
  expect(await run.result()).toMatchObject({ output: 'Done without it.' });
  expect(world.ledger()).toEqual([]);
});

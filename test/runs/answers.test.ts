import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { createClient } from '../../src/client/client.js';
import { bash, CHARGE, charge, lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { ASK_ALL, createWorld, HOLD } from '../support/world.js';

const AMOUNT = {
  inputSchema: { type: 'object', properties: { amount: { type: 'number' } }, required: ['amount'] },
};

async function asking(script, { rules = ASK_ALL as unknown[], options = {} } = {}) {
  const world = await createWorld({ script, rules });
  world.addTool('charge', `${CHARGE}; echo "charged $args"`, AMOUNT);
  const worker = await world.worker();
  const run = await world.start(options);
  return { world, worker, run, handle: (await world.temporal()).workflow.getHandle(run.id) };
}

test('A1: three asks are each answered once, in any order, by any number of clients', async () => {
  const calls = [1, 2, 3].map((amount) => charge({ amount }));
  const { world, run, handle } = await asking([{ calls }, { calls: [charge({ amount: 4 })] }]);
  const [first, second, third] = await world.pending(run.id, 3);
  expect([first, second, third].map(({ args }) => args.amount)).toEqual([1, 2, 3]);

  expect(await run.approve(third.id)).toEqual({ outcome: 'counted' });
  expect(await run.reject(first.id, { message: 'Too little.' })).toEqual({ outcome: 'counted' });
  const clients = await Promise.all(Array.from({ length: 8 }, () => createClient({ env: world.env })));
  onTestFinished(async () => {
    for (const client of clients) await client.close();
  });
  const receipts = await Promise.all(
    clients.map((client, n) => client.run(run.id).approve(second.id, { by: `client ${n}` })),
  );
  expect(receipts.map(({ outcome }) => outcome).sort()).toEqual(['counted', ...Array(7).fill('refused')]);

  const late = `already approved by client ${receipts.findIndex(({ outcome }) => outcome === 'counted')}`;
  expect(await run.reject(second.id)).toEqual({ outcome: 'refused', reason: expect.stringContaining(late) });
  await handle.signal('reject', { id: second.id });
  await until('the notice', async () =>
    (await run.status()).notices.some(({ text }) => text.includes('"reject"') && text.includes(late)),
  );

  await until('the next reply', () => world.model.requests.length === 2);
  expect(world.ledger().sort()).toEqual(['{"amount":2}', '{"amount":3}']);
  expect(lastResults(world.model)).toEqual([
    { text: expect.stringContaining('Too little.'), isError: true },
    { text: 'charged {"amount":2}\n', isError: false },
    { text: 'charged {"amount":3}\n', isError: false },
  ]);
});

test('A2: changed arguments are validated and gated, the model is told, and the record has both', async () => {
  const rules = [{ tool: 'tb__charge', matches: { amount: 13 }, action: 'reject' }, ...ASK_ALL];
  const { world, run } = await asking([{ calls: [charge({ amount: 100 })] }, 'Done.'], { rules });
  const [{ id }] = await world.pending(run.id);

  expect(await run.approve(id, { args: { amount: 'ten' } })).toMatchObject({
    outcome: 'refused',
    reason: expect.stringMatching(/invalid.*amount/s),
  });
  expect(await run.approve(id, { args: { amount: 13 } })).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('rejected'),
  });
  expect(await run.status()).toMatchObject({ state: 'waiting', pending: [{ id, args: { amount: 100 } }] });
  expect(await run.approve(id, { args: { amount: 10 }, by: 'finance' })).toEqual({ outcome: 'counted' });

  await run.result();
  expect(world.ledger()).toEqual(['{"amount":10}']);
  expect(lastResults(world.model)[0].text).toMatch(/A person changed .* \{"amount":10\}/);
  expect(world.model.requests[1].body.messages[1].content).toMatchObject([
    { type: 'tool_use', input: { amount: 100 } },
  ]);

  const record = {
    tool: 'tb__charge',
    args: { amount: 100 },
    changedArgs: { amount: 10 },
    request: { id, decision: { action: 'ask', source: 'user', matchedRule: 1, file: world.settingsFile } },
    answer: { action: 'approve', by: 'finance', at: expect.stringMatching(/^\d{4}-/) },
    outcome: 'succeeded',
  };
  expect(JSON.parse((await world.cli(['decisions', run.id, '--json']).exited).stdout)).toMatchObject([
    record,
  ]);
  expect((await world.cli(['decisions', run.id]).exited).stdout).toMatch(
    /tb__charge.*100.*\n {2}ask: .*\n {2}approved by finance at .*\n {2}changed to: \{"amount":10\}\n$/,
  );
});

test('A3: with no worker alive, an approval sent in time counts and one sent after the deadline does not', async () => {
  const calls = [1, 2, 3].map((amount) => charge({ amount }));
  const { world, worker, run, handle } = await asking([{ calls }, 'Done.'], {
    options: { approvalTimeout: '8s' },
  });
  const [inTime, tooLate] = await world.pending(run.id, 3);
  await until(
    'the timers',
    async () =>
      (await handle.fetchHistory()).events?.filter((event) => event.timerStartedEventAttributes).length === 3,
  );
  await worker.kill();

  await handle.signal('approve', { id: inTime.id });
  await sleep(Date.parse(tooLate.expiresAt!) - Date.now() + 100);
  expect(await run.approve(tooLate.id)).toMatchObject({
    outcome: 'refused',
    reason: expect.stringContaining('expired'),
  });
  await handle.signal('approve', { id: tooLate.id });
  await world.worker();

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toEqual(['{"amount":1}']);
  const expired = { text: expect.stringContaining('expired'), isError: true };
  expect(lastResults(world.model)).toEqual([
    { text: 'charged {"amount":1}\n', isError: false },
    expired,
    expired,
  ]);
  expect(await run.status()).toMatchObject({
    pending: [],
    notices: [{ text: expect.stringContaining('expired') }],
  });
});

test('remember allows that exact call for the rest of the run, and no other', async () => {
  const script = [
    { calls: [charge({ amount: 1, to: 'a' })] },
    { calls: [charge({ to: 'a', amount: 1 })] },
    'Done.',
    { calls: [charge({ amount: 1, to: 'a' }), charge({ amount: 2, to: 'a' })] },
  ];
  const { world, run } = await asking(script);
  const [{ id }] = await world.pending(run.id);
  await run.approve(id, { remember: true });
  await run.result();
  await run.resume({ message: 'Again.' });

  expect(await world.pending(run.id)).toMatchObject([{ args: { amount: 2 } }]);
  await until('the third charge', () => world.ledger().length === 3);
  expect((await run.decisions())[1]).toMatchObject({ request: undefined, answer: { id, remember: true } });
  await world.pending((await world.start()).id);
  expect(world.ledger()).toHaveLength(3);
});

test('L3: a cold worker with other tools and rules takes a parked run, and the record says which rule decided', async () => {
  const { world, worker, run } = await asking([
    { calls: [charge({ amount: 1 }), charge({ amount: 2 })] },
    'Done.',
  ]);
  const requests = await world.pending(run.id, 2);
  await worker.kill();
  world.addTool('another', 'true');
  world.addTool('charge', CHARGE, { description: 'Reworded.' });
  const newRule = { tool: 'tb__charge', matches: { amount: 2 }, action: 'reject', message: 'Not two.' };
  world.setRules([newRule, ...ASK_ALL]);
  await Promise.all([run.resume(), world.worker()]);
  for (const { id } of requests) await run.approve(id);

  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toEqual(['{"amount":1}']);
  expect(world.model.requests[1].body.tools).toEqual(world.model.requests[0].body.tools);
  expect(await run.decisions()).toMatchObject([
    {
      request: { decision: { matchedRule: 0 } },
      decision: { action: 'ask', matchedRule: 1 },
      outcome: 'succeeded',
    },
    {
      answer: { action: 'approve' },
      decision: { action: 'reject', source: 'user', matchedRule: 0, rule: newRule },
      outcome: 'rejected',
    },
  ]);
  const { events } = await (await world.temporal()).workflow.getHandle(run.id).fetchHistory();
  expect(
    events?.filter((event) =>
      /determinism/i.test(event.workflowTaskFailedEventAttributes?.failure?.message ?? ''),
    ),
  ).toEqual([]);
});

test('settings that turn invalid allow nothing, say why, and lose nothing', async () => {
  const { world, run, handle } = await asking([{ calls: [charge({ amount: 1 })] }, 'Done.']);
  const [{ id }] = await world.pending(run.id);
  world.write(world.settingsFile, '{\n  "permissions": [\n    { "tool": "*" "action": "allow" }');
  expect(await run.approve(id)).toEqual({ outcome: 'counted' });

  const waiting = { state: 'retrying', retry: { reason: expect.stringMatching(/settings\.json.*3/) } };
  await expect.poll(() => run.status(), { timeout: 30_000 }).toMatchObject(waiting);
  await expect.poll(() => handle.query('status'), { timeout: 30_000 }).toMatchObject(waiting);
  expect(world.ledger()).toEqual([]);

  world.setRules(ASK_ALL);
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toHaveLength(1);
});

test('a delegate that asks runs once for its call, and once more for changed arguments', async () => {
  const world = await createWorld({
    script: [{ calls: [charge({ amount: 1 }), charge({ amount: 2 })] }, 'Done.'],
  });
  world.addTool('charge', CHARGE);
  await world.worker();
  const to = world.write(
    `${world.root}/judge`,
    '#!/bin/sh\necho "$(cat)" >> "$WORLD/judged"\nexit 1\n',
    0o755,
  );
  world.setRules([{ tool: '*', action: 'delegate', to }]);
  const judged = await world.start();
  const [first, second] = await world.pending(judged.id, 2);
  await judged.approve(first.id);
  await judged.approve(second.id, { args: { amount: 3 } });

  await judged.result();
  expect(world.lines('judged').sort()).toEqual(['{"amount":1}', '{"amount":2}', '{"amount":3}']);
  expect(world.ledger().sort()).toEqual(['{"amount":1}', '{"amount":3}']);
});

test('the notify program gets each request, and neither its failure nor its slowness changes a decision', async () => {
  const world = await createWorld({
    script: [{ calls: [charge({ amount: 1 })] }, { calls: [charge({ amount: 2 })] }, 'Done.'],
  });
  world.addTool('charge', CHARGE);
  const script = `request=$(cat); echo "$request" >> "$WORLD/told"; case $request in *'"amount":1'*) echo 'No network.' >&2; exit 7;; esac; ${HOLD}`;
  world.setRules(ASK_ALL, { notify: ['sh', '-c', script] });
  await world.worker();
  const run = await world.start();

  const [first] = await world.pending(run.id);
  const { notices } = await until('the notice', async () => {
    const status = await run.status();
    return status.notices.length > 0 && status;
  });
  expect(notices).toMatchObject([
    { text: expect.stringMatching(/notify program sh exited with status 7.*No network\./) },
  ]);
  expect(JSON.parse(world.lines('told')[0])).toEqual(JSON.parse(JSON.stringify({ runId: run.id, ...first })));
  expect(world.ledger()).toEqual([]);
  await run.approve(first.id);

  await run.approve(JSON.parse(await until('the second request', () => world.lines('told')[1])).id);
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.ledger()).toHaveLength(2);
  world.release();
});

test('A5, A6: a line runs unasked only if a rule allows each of its parts', async () => {
  const rules = [{ tool: 'Bash', matches: { cmd: ['git status', 'echo *', 'head *'] }, action: 'allow' }];
  const joined = [
    'echo hi && touch x',
    'echo hi\ntouch x',
    'echo $(touch x)',
    'echo hi | touch x',
    'echo `touch x`',
    'echo <(touch x)',
  ];
  const calls = [
    bash('git status | head -3 && echo "a && b"'),
    ...joined.map((cmd) => bash(cmd)),
    bash('echo *'),
  ];
  const { world, run } = await asking([{ calls }, 'Done.'], { rules });
  const asked = [];
  for await (const event of run.events()) {
    if (event.type !== 'request') continue;
    asked.push(event.request.args.cmd);
    await run.reject(event.request.id);
  }

  expect(asked).toEqual(joined);
  expect(lastResults(world.model).at(-1)).toEqual({ text: '*\n', isError: false });
  expect((await run.decisions())[0].decision.parts).toMatchObject(
    ['git status', 'head -3', 'echo "a && b"'].map((text) => ({
      text,
      action: 'allow',
      source: 'user',
      matchedRule: 0,
    })),
  );
});

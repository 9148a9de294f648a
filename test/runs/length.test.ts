import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, test } from 'vitest';
import { Runs } from '../../src/runs/runs.js';
import type { ScriptedRequest } from '../../src/testing/index.js';
import { historiesOf } from '../support/histories.js';
import { bash, CHARGE, charge, requestsOf, task, userTexts } from '../support/script.js';
import { temporalBin } from '../support/temporal.js';
import { until } from '../support/wait.js';
import { createWorld } from '../support/world.js';

const printing = (bytes: number, label: string | number) =>
  bash(
    `echo ${label} >> "$WORLD/ledger"; echo begin ${label}; head -c ${bytes} /dev/zero | tr '\\0' x; echo; echo end ${label}`,
  );

const wantsSummary = ({ body }: ScriptedRequest) =>
  String(body.messages.at(-1)?.content.at(-1)?.text).startsWith('<compact>');

/** Gives these replies in turn, however often the transcript is compacted in between. */
function inTurn(replies: unknown[]) {
  let next = 0;
  return (request: ScriptedRequest) => (wantsSummary(request) ? `Summary after ${next}.` : replies[next++]);
}

/** A world on a real server that suggests continue-as-new all the time. */
async function worldOfShortHistories(options) {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  const world = await createWorld({ ...options, env: { TEMPORAL_ADDRESS: `127.0.0.1:${port}` } });
  const flags = `--headless --ip 127.0.0.1 --port ${port} --dynamic-config-value limit.historyCount.suggestContinueAsNew=1`;
  world.launch(temporalBin(), ['server', 'start-dev', ...flags.split(' ')], {
    env: { TEMPORAL_VERSION_CHECK_DISABLED: '1' },
  });
  await until('the server', () => world.client.list().catch(() => false));
  return world;
}

test('L1: after an 800 KB prompt, 100 calls of 5 KB each leave history flat and small', async () => {
  const script = ({ turn }) =>
    turn < 100 ? { calls: [bash(`: ${'y'.repeat(5000)}; head -c 5000 /dev/zero | tr '\\0' x`)] } : 'Done.';
  const world = await createWorld({ script, model: { keepBodies: false } });
  await world.worker();
  const run = await world.start({ prompt: 'words '.repeat(140_000) });
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn', usage: { cycles: 101 } });

  const histories = await historiesOf(await world.temporal(), run.id);
  expect(histories.length).toBeGreaterThan(1);
  for (const { events, bytes } of histories.slice(0, -1)) {
    const cycles = events.filter(
      (event) => event.activityTaskScheduledEventAttributes?.activityType?.name === 'callModel',
    ).length;
    expect(bytes / cycles).toBeLessThan(3000);
  }
});

test('L2: with continue-as-new at every cycle, 200 messages are each seen once and in order, and budgets carry over', async () => {
  let enough = false;
  const world = await worldOfShortHistories({
    rules: [
      { tool: 'tb__charge', action: 'ask' },
      { tool: '*', action: 'allow' },
    ],
    script: ({ prompt, turn }: ScriptedRequest) => {
      if (prompt === 'sub') return [{ calls: [bash('true')] }, { calls: [charge()] }, 'Reported.'][turn];
      return enough && turn > 6 ? 'Done.' : { calls: [[bash('true'), charge(), task('sub')][turn % 3]] };
    },
  });
  world.addTool('charge', CHARGE);
  await world.worker();
  const run = await world.start({ maxCycles: 1000 });
  const asked: string[] = [];
  const approving = (async () => {
    for await (const event of run.events()) {
      if (event.type !== 'request') continue;
      asked.push(event.request.id);
      expect(await run.approve(event.request.id)).toEqual({ outcome: 'counted' });
    }
  })();

  const messages = Array.from({ length: 200 }, (_, n) => `message ${n}`);
  for (const [n, text] of messages.entries()) {
    await run.send(text, { id: `m${n}` });
    if (n % 7 === 6) await run.send(messages[n - 5], { id: `m${n - 5}` });
    if (n % 40 === 39) await until('another cycle', () => requestsOf(world.model, 'Go.').length > n / 40 + 1);
  }
  enough = true;
  const { usage } = await run.result();
  await approving;

  expect(userTexts(world.model).slice(2)).toEqual(messages);
  expect(usage.cycles).toBe(world.model.requests.length);
  expect(asked.length).toBeGreaterThanOrEqual(4);
  expect([new Set(asked).size, world.ledger().length]).toEqual([asked.length, asked.length]);
  const histories = await historiesOf(await world.temporal(), run.id);
  expect(histories.length).toBeGreaterThanOrEqual(requestsOf(world.model, 'Go.').length);

  world.model.setScript(() => ({ calls: [bash('true')] }));
  await run.resume({ message: 'More.', maxCycles: usage.cycles + 3 });
  expect(await run.result()).toMatchObject({ stopReason: 'max_cycles', usage: { cycles: usage.cycles + 3 } });
});

test('T2: thinking goes back block for block through a crash, a resume and continue-as-new, until a compaction drops it', async () => {
  const use = (cmd: string) => ({ type: 'tool_use', name: 'Bash', input: { cmd } });
  const content = [
    { type: 'thinking', thinking: 'Signed.' },
    use('true'),
    { type: 'thinking', thinking: '' },
    { type: 'redacted_thinking' },
    use('true'),
  ];
  const full = { inputTokens: 900_000, cacheReadTokens: 0, cacheWriteTokens: 0 };
  const world = await worldOfShortHistories({
    rules: [{ tool: 'Bash', action: 'allow' }],
    script: inTurn([
      { content },
      { thinking: 'More.', calls: [charge()] },
      'First.',
      { thinking: 'Last.', calls: [bash('true')], usage: full },
      'Second.',
    ]),
  });
  world.addTool('charge', CHARGE);
  const worker = await world.worker();
  const run = await world.start();
  const [{ id }] = await world.pending(run.id);
  await worker.kill();
  await Promise.all([run.resume(), world.worker()]);
  await run.approve(id);
  await run.result();
  await run.resume({ message: 'Go on.' });
  expect(await run.result()).toMatchObject({ output: 'Second.' });

  const [, first, ...later] = world.model.requests.map(({ body }) => body.messages[1]?.content);
  expect(first.map(({ type }) => type)).toEqual(content.map(({ type }) => type));
  expect(later).toEqual([first, first, first, undefined]);
  expect(JSON.stringify(world.model.requests.at(-1)?.body.messages)).not.toMatch(/thinking|signature/);
});

test('the transcript is compacted before the context fills, and the store keeps the originals', async () => {
  const cycles = Array.from({ length: 50 }, (_, n) => ({ calls: [printing(28_000, n)] }));
  const world = await createWorld({
    script: inTurn([...cycles, 'Done.']),
    model: { contextTokens: 200_000 },
  });
  await world.worker();
  const run = await world.start({ model: 'claude-haiku-4-5', prompt: 'The first prompt.' });
  expect(await run.result()).toMatchObject({ output: 'Done.', usage: { cycles: 51 } });
  expect(world.model.requests.filter(({ outcome }) => outcome !== 'finished')).toEqual([]);
  expect(world.ledger()).toEqual(cycles.map((_, n) => String(n)));

  const at = world.model.requests.findIndex(wantsSummary);
  const [prompt, , summary, latest] = world.model.requests[at + 1].body.messages[0].content.map(
    ({ text }) => text,
  );
  expect([prompt, summary]).toEqual(['The first prompt.', expect.stringContaining(`Summary after ${at}.`)]);
  expect(latest).toMatch(
    new RegExp(`<call>\nBash .*<result>\nbegin ${at - 1}\nx{28000}\nend ${at - 1}\n`, 's'),
  );
  const stored = (await Runs.open(world.env)).get(run.id);
  expect(await stored.checkpoint(2 * at + 1)).toMatchObject({
    position: 'after_compaction',
    cycle_index: at,
  });
  expect(await stored.runs.transcript((await stored.checkpoint(2 * at)).head)).toHaveLength(2 * at + 1);
});

test('a "too long" error compacts, also when one batch of results alone overflows the context', async () => {
  const batch = { calls: Array.from({ length: 12 }, (_, n) => printing(28_000, n)) };
  const world = await createWorld({
    script: inTurn([{ calls: [printing(10, 'first')] }, batch, 'Done.']),
    model: { contextTokens: 12_000 },
  });
  await world.worker();
  expect(await (await world.start()).result()).toMatchObject({ output: 'Done.' });
  expect(world.ledger()).toHaveLength(13);
  expect(world.model.requests.filter(wantsSummary)).toHaveLength(1);
  expect(userTexts(world.model).join('\n')).toMatch(
    /^Go\.\n.*Summary after 2\..*begin 0\n.*left out here.*end 11\n/s,
  );

  const tooLong = await world.start({ prompt: 'words '.repeat(20_000) });
  expect(await tooLong.result()).toMatchObject({
    stopReason: 'provider_error',
    detail: expect.stringContaining('too long'),
  });

  world.model.setScript(({ prompt, turn }) =>
    prompt === 'Go.' && turn === 0 && world.ledger().length === 13
      ? { calls: [printing(28_000, 'last')] }
      : { error: { status: 400, message: 'prompt is too long' } },
  );
  expect(await (await world.start()).result()).toMatchObject({ stopReason: 'provider_error' });
});

test.each([
  ['max_total_tokens', { maxTotalTokens: 2500 }, { maxTotalTokens: 4500 }],
  ['max_cost', { maxCost: 0.01 }, { maxCost: 0.02 }],
])('%s is counted over subagents and resumes', async (stopReason, first, second) => {
  const usage = { inputTokens: 1000, outputTokens: 0, cacheReadTokens: 0, cacheWriteTokens: 0 };
  const world = await createWorld({
    script: ({ prompt }) => ({ calls: [prompt === 'sub' ? bash('true') : task('sub')], usage }),
  });
  await world.worker();
  const run = await world.start(first);
  expect(await run.result()).toMatchObject({ stopReason, usage: { cycles: 3, costUsd: 0.012 } });
  await run.resume(second);
  expect(await run.result()).toMatchObject({ stopReason, usage: { cycles: 5, inputTokens: 5000 } });
});

test('an answer that the context cut off is continued after a compaction, and comes out whole', async () => {
  const world = await createWorld({
    script: inTurn([
      { text: 'The first half, ', stopReason: 'model_context_window_exceeded' },
      'and the second.',
    ]),
  });
  await world.worker();
  expect(await (await world.start()).result()).toMatchObject({ output: 'The first half, and the second.' });
  expect(world.model.requests[1].body.messages).toHaveLength(1);
});

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { exportRun } from '../../src/export/index.js';
import { maidText } from '../../src/export/maid.js';
import { NO_USAGE } from '../../src/protocol/usage.js';
import { resultBlock } from '../../src/runs/corrections.js';
import { Runs } from '../../src/runs/runs.js';
import { advance, writeFirstCheckpoint } from '../../src/runs/steps.js';
import type { StoredRun } from '../../src/runs/stored-run.js';
import {
  begin,
  call,
  claim,
  execute,
  openStore,
  pass,
  reply,
  START,
  stop,
  text,
  use,
} from './export-runs.js';
import { importMaid } from './maid-reader.js';

const inspect = async (run: StoredRun) => importMaid(await exportRun(run, 'maid'));
const newRun = async () => begin((await openStore()).runs.get('run'));

test('each bar starts when its call did and lasts as long, be that minutes or under a millisecond', async () => {
  const run = await newRun();
  await reply(run, [text('Looking.'), use('slow')], 1500);
  await call(run, 'one', 65_000);
  await reply(run, [use('quick')], 20);
  await call(run, 'two', 0);
  await stop(run, 'checkpoint');

  const maid = await inspect(run);
  expect(maid.modelBars).toMatchObject([
    { ts: START, ms: 1500, badge: 1234 },
    { ts: START + 66_500, ms: 20, badge: 1234 },
  ]);
  expect(maid.toolBars).toMatchObject([
    { tool: 'Bash', ts: START + 1500, ms: 65_000 },
    { tool: 'Bash', ts: START + 66_520, ms: 1 },
  ]);
  expect(maid.rows.filter(({ error }) => error)).toEqual([]);
  expect(maid.chat.join('|')).toBe(
    'system: Help.|user: Go.|assistant: Looking.|assistant: Bash|tool: one|assistant: Bash|tool: two',
  );
});

test('a call that still runs has a bar, and neither a timing nor a result', async () => {
  const run = await newRun();
  await reply(run, [use('long')]);
  await claim(run);
  const maid = await inspect(run);
  expect(maid.rows.at(-1)).toMatchObject({ tool: 'Bash', ms: undefined, error: undefined });
  expect(maid.chat.at(-1)).toBe('assistant: Bash');
});

test('a reply whose start was not recorded gets no timing', async () => {
  const run = await newRun();
  await advance(run, await run.checkpoint(0), { position: 'after_model', content: [text('Hi.')] });
  expect((await inspect(run)).modelBars).toMatchObject([{ title: 'Model: Hi.', ms: undefined }]);
});

test('a call that was cut off shows as an error', async () => {
  const run = await newRun();
  const content = [resultBlock('half', { content: 'Cut off.', isError: true })];
  await advance(run, await reply(run, [use('half')]), { position: 'after_tools', content });
  expect((await inspect(run)).toolBars).toMatchObject([{ title: 'Bash half', error: 'Cut off.' }]);
});

test('a failure and a cancel keep their places after a resume', async () => {
  const run = await newRun();
  await stop(run, 'provider_error', 'Bad key.');
  pass(1000);
  await execute(run);
  await reply(run, [use('a')]);
  await call(run, 'ran');
  await stop(run, 'cancelled');
  pass(1000);
  await execute(run);
  await reply(run, [text('Done.')]);
  await stop(run, 'end_turn');
  expect((await inspect(run)).rows.map(({ title, error }) => error ?? title)).toEqual([
    'Start of run',
    'User: Go.',
    'Bad key.',
    'Resume of run',
    'Model: tool_use',
    'Bash a',
    'cancelled',
    'Resume of run',
    'Model: Done.',
    'End: end_turn',
  ]);
});

test('a compacted run keeps its originals, and its badges add up to its total', async () => {
  const run = await newRun();
  await reply(run, [use('a')]);
  await call(run, 'original');
  const usage = { ...NO_USAGE, inputTokens: 500, outputTokens: 5 };
  const content = [text('Summary.')];
  await advance(run, await run.latestCheckpoint(), { position: 'after_compaction', content, usage });
  await reply(run, [text('Done.')]);
  const maid = await inspect(run);
  expect(maid.chat.slice(-3)).toEqual(['tool: original', 'user: Summary.', 'assistant: Done.']);
  expect([maid.badgeTotal, maid.tokenUsage.totalTokens]).toEqual([2973, 2973]);
});

test('images are named, and thinking is kept short', async () => {
  const image = { type: 'image', source: { type: 'base64', media_type: 'image/png', data: 'UElYRUxT' } };
  const run = await begin((await openStore()).runs.get('run'), [text('Look.'), image]);
  await reply(run, [{ type: 'thinking', thinking: 'hm '.repeat(5000), signature: 'SIGNED' }, use('a')]);
  await call(run, [text('A chart.'), image]);
  const file = await exportRun(run, 'maid');
  const { chat, modelBars } = importMaid(file);
  expect([chat[1], chat[3]]).toEqual(['user: Look.\n\n[image]', 'tool: A chart.\n[image]']);
  expect(modelBars[0].child('Reasoning')).toMatch(/^.{400}… \[shortened/);
  expect(file).not.toMatch(/UElYRUxT|SIGNED/);
});

test.each([
  ['a fork', { forkedFrom: { runId: 'run', seq: 3 } }, 'Start of next, forked from run at 3'],
  [
    'a fork of a removed run',
    { forkedFrom: { runId: 'gone', seq: 3 } },
    'Start of next, forked from gone at 3',
  ],
  ['a run from a snapshot', {}, 'Start of next'],
])('%s has the whole conversation, and only its own timings and tokens', async (_, origin, start) => {
  const source = await newRun();
  await reply(source, [use('a')]);
  await call(source, 'inherited');
  const { head, prefix, reply: last } = await reply(source, [use('b')]);
  pass(1000);
  const run = source.runs.get('next');
  await execute(run, origin);
  await writeFirstCheckpoint(run, { head, prefix, reply: last, position: 'after_model' });
  await call(run, 'own');
  await reply(run, [text('Done.')]);

  const maid = await inspect(run);
  expect(maid.chat.filter((line) => line.startsWith('tool'))).toEqual(['tool: inherited', 'tool: own']);
  expect(maid.titles).toEqual([start, 'Model: tool_use', 'Bash b', 'Model: Done.']);
  expect([maid.modelBars.length, maid.badgeTotal, maid.tokenUsage.totalTokens]).toEqual([1, 1234, 1234]);
});

test('any text survives the import', () => {
  const unit = fc.constantFrom(...' \t\n\r\v\u00a0\u2003\u2028\u3000\ufeff\\"a'.split(''), ' ', '😀');
  const survives = (content: string) =>
    JSON.parse(maidText({ content }).replace(/\s+/g, ' ')).content === content;
  fc.assert(fc.property(fc.string({ unit }), survives), { seed: 1, numRuns: 500 });
});

test('the records read and the size of the file grow in step with the run', async () => {
  const { runs, env } = await openStore();
  const run = await begin(runs.get('run'));
  const costAfter = async (cycles: number) => {
    for (let cycle = 0; cycle < cycles; cycle++) {
      await reply(run, [use('a')]);
      await call(run, 'ran');
    }
    const cold = await Runs.open(env);
    const spies = [vi.spyOn(cold.store, 'get'), vi.spyOn(cold.store, 'read')];
    const { length } = await exportRun(cold.get('run'), 'maid');
    return { length, reads: spies.flatMap(({ mock }) => mock.calls as unknown[]).length };
  };
  const [short, long] = [await costAfter(10), await costAfter(30)];
  expect(long.reads / short.reads).toBeLessThanOrEqual(4);
  expect(long.length / short.length).toBeLessThanOrEqual(4);
});

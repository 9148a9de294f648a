import { expect, test } from 'vitest';
import { addUsage } from '../../src/protocol/usage.js';
import { writeKit } from '../sandbox/support.js';
import { bash, userTexts } from '../support/script.js';
import { createWorld } from '../support/world.js';

test('a refused image is cured by compaction, and a summary that was cut off says so', async () => {
  const world = await createWorld({
    script: ({ turn, body }) => {
      const text = JSON.stringify(body.messages);
      if (text.includes('<compact>')) return { text: 'So far', stopReason: 'max_tokens' };
      if (text.includes('<summary>')) return 'Done.';
      return turn < 2
        ? { calls: [bash('seq 2000')] }
        : { error: { status: 400, code: 'image_dimensions_too_large' } };
    },
  });
  await world.worker();
  expect(await (await world.start()).result()).toMatchObject({ output: 'Done.' });
  expect(userTexts(world.model).join()).toMatch(/So far\s+\[This summary was cut off/);
});

const FULL = { inputTokens: 500_000, cacheReadTokens: 0, cacheWriteTokens: 0 };
const wantsSummary = (body: object) => JSON.stringify(body).includes('<compact>');

test('a smaller model gets its summary from the one before, which is asked again if it calls a tool, and is told of its new sandbox', async () => {
  const world = await createWorld({
    script: ({ turn, body }) => {
      if (wantsSummary(body)) return body.tool_choice ? 'All so far.' : { calls: [bash('true')] };
      if (body.model.includes('haiku')) return 'Done.';
      return { calls: [bash('seq 2000')], usage: turn === 2 ? FULL : {} };
    },
  });
  await world.worker();
  const run = await world.start({ maxCycles: 3 });
  await run.result();
  await run.resume({
    model: 'claude-haiku-4-5',
    maxCycles: 4,
    kits: [writeKit(world, 'terse', { agentContext: 'Be terse.' })],
  });
  expect(await run.result()).toMatchObject({ output: 'Done.', usage: { cycles: 4 } });
  const used = [];
  for await (const event of run.events({ from: 'start' })) {
    if (event.type === 'model_end') used.push(event.reply.usage);
    if (event.type === 'compaction_end') used.push(event.summary.usage);
  }
  expect(used.reduce(addUsage)).toEqual((await run.result()).usage);
  const asked = world.model.requests.map(({ body }) => body).filter(wantsSummary);
  expect(asked.map(({ model, tool_choice }) => [model, tool_choice])).toEqual([
    ['claude-opus-5-5', undefined],
    ['claude-opus-5-5', { type: 'none' }],
  ]);
  expect(userTexts(world.model).slice(1, 4)).toEqual([
    expect.stringContaining('Sandbox: '),
    expect.stringContaining('Be terse.'),
    expect.stringContaining('All so far.'),
  ]);
});

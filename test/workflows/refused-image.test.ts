import { expect, test } from 'vitest';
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

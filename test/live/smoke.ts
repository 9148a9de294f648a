// `npm run smoke`: the one test that talks to the real Anthropic API. It needs a key, and stops at a cost of $1.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWorld } from '../support/world.js';

const PROMPT =
  'Read the number in number.txt. Then use Bash to write twice that number, and nothing else, to double.txt.';

test(
  'a live model uses tools, reads the prompt cache, and accepts the transcript again after a resume',
  { timeout: 600_000 },
  async () => {
    const { ANTHROPIC_API_KEY, ANTHROPIC_BASE_URL } = process.env;
    if (!ANTHROPIC_API_KEY)
      throw new Error('Set ANTHROPIC_API_KEY. This test calls the real API, and costs up to $1.');
    const world = await createWorld({ env: { ANTHROPIC_API_KEY, ANTHROPIC_BASE_URL } });
    world.write(join(world.workspace, 'number.txt'), '21\n');
    await world.worker();

    const run = await world.start({ prompt: PROMPT, maxCost: 1, maxCycles: 10 });
    expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
    expect(readFileSync(join(world.workspace, 'double.txt'), 'utf8').trim()).toBe('42');

    await run.resume({ message: 'Which number did you write? Answer in digits.' });
    const { output, usage } = await run.result();
    expect(output).toContain('42');
    expect(usage.cacheReadTokens).toBeGreaterThan(0);
  },
);

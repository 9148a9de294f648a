import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SUMMARY_REQUEST } from '../../src/model/compaction.js';
import { totalTokens } from '../../src/protocol/usage.js';
import { serverStatus } from '../../src/server/embedded.js';
import { bash, task } from '../support/script.js';
import { openTerminal } from '../support/terminal.js';
import { ALLOW_ALL, createWorld } from '../support/world.js';
import { importMaid } from './maid-reader.js';

const ANSWER = `Done.${' Really.'.repeat(10_000)}`;

test('a real run exports while it waits, and later with no worker and no server', async () => {
  const full = { inputTokens: 990_000, cacheReadTokens: 0, cacheWriteTokens: 0 };
  const replies = [{ calls: [task('Help.')] }, { calls: [bash('rm a')], usage: full }, ANSWER];
  const world = await createWorld({
    rules: [{ tool: 'Bash', matches: { cmd: 'rm *' }, action: 'ask' }, ...ALLOW_ALL],
    script: ({ prompt, turn, body }) => {
      if (body.messages.at(-1)?.content.at(-1)?.text === SUMMARY_REQUEST) return 'So far.';
      return prompt.startsWith('Help.') ? [{ calls: [bash('echo hi')] }, 'Helped.'][turn] : replies.shift()!;
    },
  });
  const worker = await world.worker();
  const run = await world.start();
  const [request] = await world.pending(run.id);
  const waiting = importMaid(await run.export('maid'));
  expect(waiting.rows.at(-1)?.child('Custom')).toMatch(/\nno answer yet$/);
  await run.reject(request.id, { message: 'Keep it.', by: 'ada' });
  const { usage } = await run.result();
  await worker.kill();

  const env = { TEMPORAL_ADDRESS: undefined };
  const cli = (...args: string[]) => world.cli(['export', ...args], { env }).exited;
  const maid = importMaid((await cli(run.id, '--format', 'maid')).stdout);
  expect(maid.toolBars).toMatchObject([
    { tool: 'Task', ms: expect.any(Number), error: undefined },
    { tool: 'Bash', ms: expect.any(Number), error: undefined },
    { tool: 'Bash', ms: expect.any(Number), error: expect.stringContaining('Keep it.') },
  ]);
  expect(maid.modelBars.map(({ ms }) => typeof ms)).toEqual(Array(5).fill('number'));
  expect([maid.badgeTotal, maid.tokenUsage.totalTokens]).toEqual([totalTokens(usage), totalTokens(usage)]);
  expect(new Set(maid.rows.map(({ group }) => group)).size).toBe(2);
  expect(maid.titles).toContain('Compacted');
  expect(maid.rows.find(({ title }) => title.startsWith('Approval'))?.child('Custom')).toMatch(
    /reject by ada$/,
  );
  expect(maid.chat).toEqual(expect.arrayContaining(['tool: Helped.', `assistant: ${ANSWER}`]));

  const file = join(world.root, 'trace.json');
  expect(await cli(run.id, '--format', 'trace', '--output', file)).toMatchObject({ code: 0, stdout: '' });
  expect(readFileSync(file, 'utf8')).toBe(await run.export('trace'));
  expect(await cli('nothing', '--format', 'maid')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('There is no run called nothing.'),
  });
  expect(await serverStatus({ ...world.env, ...env })).toBeUndefined();
  await expect(run.export('toString' as never)).rejects.toThrow('Use maid, trace, context');

  const terminal = await openTerminal(world, { columns: 200 });
  const taken = world.write(join(world.workspace, `${run.id}.context.json`), 'mine');
  terminal.enter(`holdfast export ${run.id} --format maid; holdfast export ${run.id} --format context`);
  expect(await terminal.exited(1)).toContain('it already exists');
  expect(readFileSync(taken, 'utf8')).toBe('mine');
  const [saved] = readdirSync(world.workspace).filter((name) => /^maid-snapshot-\d{13}\.json$/.test(name));
  expect(importMaid(readFileSync(join(world.workspace, saved), 'utf8')).titles).toEqual(maid.titles);
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld, ROOT } from '../support/world.js';
import { fixture, living, SERVER } from './support.js';

test('the filesystem server works through a worker, and its calls are validated and gated', async () => {
  const write = (path: unknown) => ({ tool: 'mcp__files__write_file', args: { path, content: 'Hello.' } });
  const read = { tool: 'mcp__files__read_text_file', args: { path: 'note.txt' } };
  const world = await createWorld({
    script: [
      { calls: [write('note.txt')] },
      { calls: [read, write('secret.txt'), write('../outside.txt'), write(7)] },
      'Done.',
    ],
  });
  const files = { command: join(ROOT, 'node_modules/.bin/mcp-server-filesystem'), args: ['.'] };
  const rule = {
    tool: 'mcp__files__write_*',
    matches: { path: '*secret*' },
    action: 'reject',
    message: 'No.',
  };
  world.setRules([rule, ...ALLOW_ALL], { 'amp.mcpServers': { files, bad: { command: 'false' } } });
  await world.cliWorker();
  await (await world.start()).result();

  expect(readFileSync(join(world.workspace, 'note.txt'), 'utf8')).toBe('Hello.');
  expect(lastResults(world.model)).toEqual([
    { isError: false, text: 'Hello.' },
    { isError: true, text: expect.stringContaining('rules rejected') },
    { isError: true, text: expect.stringContaining('Access denied') },
    { isError: true, text: expect.stringContaining('Invalid arguments') },
  ]);
});

test('a killed worker leaves no server behind, and the next repeats only the idempotent call', async () => {
  const calls = ['charge', 'lookup'].map((name) => ({
    tool: `mcp__s__${name}`,
    args: { act: 'hang', once: name },
  }));
  const world = await createWorld({ script: [{ calls }, 'Done.'] });
  world.setRules(ALLOW_ALL, { mcpServers: { s: fixture({ args: [SERVER, 'stubborn'] }) } });
  const first = await world.worker();
  const run = await world.start();
  await until('both calls', () => world.ledger().length === 2);
  await first.kill();
  await until('the server and its child to end', () => living(world).length === 0);

  await world.worker();
  await run.result();
  expect(world.ledger().sort()).toEqual(['charge', 'lookup', 'lookup']);
  expect(lastResults(world.model)).toMatchObject([
    { isError: true, text: expect.stringContaining('outcome unknown') },
    { isError: false },
  ]);
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash, lastResults } from '../support/script.js';
import { createWorld } from '../support/world.js';

const PNG =
  'iVBORw0KGgoAAAANSUhEUgAAAAMAAAACCAAAAAC4HznGAAAAEElEQVR42mOMYmBgYmBgAAACjgBeatr+5AAAAABJRU5ErkJggg==';

test('awkward output keeps the transcript valid, and the rest of a long one is read with no approval', async () => {
  const todos = [{ content: 'Half a pair: \ud83d', status: 'todo' }];
  const first = [
    bash(String.raw`printf 'a\0\xff'`),
    bash(String.raw`printf '\xed\xa0\xbd'`),
    bash('true'),
    bash('seq 300000'),
    { tool: 'Read', args: { path: 'dot.png' } },
    { tool: 'todo_read', args: {} },
    { tool: 'todo_write', args: { todos } },
    { tool: 'todo_read', args: {} },
    { tool: 'Read', args: { path: 'missing-\ud83d' } },
  ];
  const world = await createWorld({
    rules: [{ tool: 'Bash', action: 'allow' }],
    script: ({ turn, results }) => {
      if (turn !== 1) return turn === 0 ? { calls: first } : 'Done.';
      const path = /search them in (.*)\]/.exec(results[3].text)?.[1];
      const calls = [
        { tool: 'Read', args: { path, read_range: [150_000, 150_000] } },
        { tool: 'Grep', args: { path, pattern: '^150001$' } },
        { tool: 'todo_read', args: {} },
      ];
      return { calls };
    },
  });
  world.write(join(world.workspace, 'dot.png'), Buffer.from(PNG, 'base64'));

  // An ask would expire, and show as a rejected call.
  const { code, stderr } = await world.cli(['run', '--approval-timeout', '1s', 'Go.']).exited;
  expect(code, stderr).toBe(0);
  const { results, body } = world.model.requests[1];
  expect(results.map(({ text }) => text)).toEqual([
    'a\uFFFD\uFFFD',
    '\uFFFD\uFFFD\uFFFD',
    '(no output)',
    expect.stringMatching(/^1\n2\n.*\[Shortened.*\n300000\n$/s),
    expect.any(String),
    'The todo list is empty.',
    'Saved the list: 0 of 1 completed.',
    expect.stringContaining('Half a pair'),
    expect.stringContaining('missing-\uFFFD does not exist'),
  ]);
  expect(JSON.stringify(body.messages.at(-1))).toContain(PNG);
  expect(lastResults(world.model).map(({ text }) => text)).toEqual([
    '150000\t150000',
    expect.stringMatching(/full-output\.txt:150001:150001$/),
    results[7].text,
  ]);
});

test('a run with every tool disabled works, and a call of one does not run', async () => {
  const world = await createWorld({ script: [{ calls: [bash('echo ran > "$WORLD/ledger"')] }, 'Done.'] });
  world.setRules([{ tool: '*', action: 'allow' }], { 'amp.tools.disable': ['*'] });
  const { code, stdout, stderr } = await world.cli(['run', 'Go.']).exited;
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: 'Done.\n' });
  expect(stderr).not.toContain('Skipped');
  expect(world.model.requests[0].body.tools).toEqual([]);
  expect(lastResults(world.model)).toEqual([
    { text: expect.stringContaining('no tool called Bash'), isError: true },
  ]);
  expect(world.ledger()).toEqual([]);
});

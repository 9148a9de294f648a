import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash } from '../support/script.js';
import { openTerminal } from '../support/terminal.js';
import { createWorld } from '../support/world.js';

const task = (name: string) => ({ tool: 'Task', args: { prompt: name, description: `Try ${name}` } });

test('subagents are told apart in each view, under a system prompt and a schema from files', async () => {
  const world = await createWorld({
    rules: [
      { tool: 'Bash', matches: { cmd: 'echo b' }, action: 'ask' },
      { tool: '*', action: 'allow' },
    ],
    script: ({ prompt, turn }) =>
      prompt === 'go'
        ? [{ calls: [task('a'), task('b')] }, '{"ok": true}'][turn]
        : [{ text: 'Muttering.\n', calls: [bash(`echo ${prompt}`)] }, 'Reported.'][turn],
  });
  world.write(join(world.workspace, 'role.md'), 'You are a tester.');
  world.write(join(world.workspace, 'schema.json'), '\ufeff{"type": "object", "required": ["ok"],}');
  const id = world.newId();
  const terminal = await openTerminal(world, { columns: 50 });
  terminal.enter(`holdfast run --id ${id} --system-prompt role.md --output-schema schema.json go`);
  expect(await terminal.shows('y approve')).toContain('From the subagent "Try b"');
  const [request] = await world.pending(id);
  await world.cli(['approve', id, request.id, '--args', '{"cmd":"echo c"}', '--by', 'ada']).exited;

  const screen = await terminal.exited(0);
  const [plain, streamed] = await Promise.all(
    [[], ['--stream-json']].map((flags) => world.cli(['attach', id, ...flags]).exited),
  );
  for (const shown of [screen, plain.stderr]) {
    expect(shown).toContain('  ✓ Try a › Bash echo a');
    expect(shown).toMatch(/\? Try b › Bash .*changed and/);
    expect(shown).not.toMatch(/Muttering|Reported/);
  }
  expect(screen.match(/"ok"/g)).toHaveLength(1);
  expect(JSON.parse(plain.stdout)).toEqual({ ok: true });
  expect(JSON.stringify(world.model.requests[0].body.system)).toContain('You are a tester.');

  const lines = streamed.stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  for (const { id: toolUseId, input } of lines[2].message.content) {
    expect(lines.filter((line) => line.parent_tool_use_id === toolUseId)).toMatchObject([
      { type: 'user', message: { content: [{ text: input.prompt }] } },
      { type: 'assistant' },
      { type: 'user' },
      { type: 'assistant' },
    ]);
  }
  expect(lines.at(-1)).toMatchObject({ subtype: 'success', num_turns: 6 });
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWorld } from '../support/world.js';

test("a run gets its instructions, loads a skill and reads its files unasked, and is shown a subfolder's instructions once", async () => {
  const world = await createWorld({ rules: [] });
  const folder = join(world.home, '.claude/skills/pdf');
  const read = (path: string) => ({ calls: [{ tool: 'Read', args: { path } }] });
  const load = { calls: [{ tool: 'skill', args: { name: 'pdf' } }] };
  world.model.setScript([load, read(join(folder, 'notes.md')), read('src/a.ts'), read('src/a.ts'), 'Done.']);
  world.write(
    join(folder, 'SKILL.md'),
    '---\nname: pdf\ndescription: >-\n  Works with\n  PDF files\n---\nFlatten forms.\n',
  );
  world.write(join(folder, 'notes.md'), 'Keep fonts.');
  world.write(join(world.workspace, 'AGENTS.md'), 'Be brief. See @docs/*.md');
  world.write(join(world.workspace, 'docs/style.md'), 'Name things well.');
  world.write(join(world.workspace, 'src/AGENTS.md'), `Use tabs.${' And so on.'.repeat(2000)}`);
  world.write(join(world.workspace, 'src/a.ts'), `${'x'.repeat(99)}\n`.repeat(1000));
  await world.cliWorker();
  expect(await (await world.start()).result()).toMatchObject({ stopReason: 'end_turn' });

  const { messages, tools } = world.model.requests.at(-1)!.body;
  expect(JSON.stringify(tools)).toContain('Works with PDF files');
  const told = ['Be brief', 'Name things well', 'Flatten forms', 'Keep fonts', 'Use tabs'];
  expect(JSON.stringify(messages).match(new RegExp(told.join('|'), 'g'))).toEqual(told);
});

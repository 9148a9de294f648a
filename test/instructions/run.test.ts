import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createWorld } from '../support/world.js';
import { skill } from './support.js';

test("a run loads a skill, and is shown a subfolder's instructions once", async () => {
  const read = { calls: [{ tool: 'Read', args: { path: 'src/a.ts' } }] };
  const world = await createWorld({
    rules: [],
    script: [{ calls: [{ tool: 'skill', args: { name: 'pdf' } }] }, read, read, 'Done.'],
  });
  world.write(join(world.home, '.claude/skills/pdf/SKILL.md'), skill('pdf', 'Flatten forms.'));
  world.write(join(world.workspace, 'src/AGENTS.md'), 'Use tabs.');
  world.write(join(world.workspace, 'src/a.ts'), 'x');
  await world.worker();
  expect(await (await world.start()).result()).toMatchObject({ stopReason: 'end_turn' });

  const transcript = JSON.stringify(world.model.requests.at(-1)?.body.messages);
  expect(transcript.match(/Flatten forms|Use tabs/g)).toEqual(['Flatten forms', 'Use tabs']);
});

import { expect, test } from 'vitest';
import type { RunResult } from '../../src/index.js';
import { bash, byPrompt, requestsOf, task } from '../support/script.js';
import { createWorld } from '../support/world.js';

const step = (name: string) => bash(`echo ${name} >> "$WORLD/ledger"; echo ${name}`);

/** Ids and signatures are the model's own, and differ between any two runs. */
const withoutIds = (messages: unknown) =>
  JSON.stringify(messages, (key, value) =>
    ['id', 'tool_use_id', 'signature'].includes(key) ? undefined : value,
  );

test('a plain client steps through a run on two workers, and gets what running it straight gives', async () => {
  const world = await createWorld({
    script: byPrompt({
      'Go.': [{ thinking: 'First.', calls: [step('a'), step('b')] }, { calls: [task('Help.')] }, 'Done.'],
      'Help.': [{ calls: [step('c')] }, 'Helped.'],
    }),
  });
  const first = await world.worker();
  const straight = await (await world.start()).result();
  const straightMessages = requestsOf(world.model, 'Go.').at(-1)?.body.messages;
  const asked = world.model.requests.length;

  const { workflow } = await world.temporal();
  const workflowId = world.newId();
  const go = (input: object): Promise<RunResult> =>
    workflow.execute('agentRun', {
      workflowId,
      taskQueue: world.taskQueue,
      args: [{ ...input, stopAt: ['after_model', 'after_tools'] }],
    });

  let result = await go({ prompt: 'Go.', workspace: world.workspace, appData: { ticket: 7, steps: 0 } });
  await first.kill();
  await world.worker();
  const stops = [];
  while (result.stopReason === 'checkpoint') {
    const checkpoint = JSON.parse(JSON.stringify(result.checkpoint));
    stops.push([
      checkpoint.position,
      checkpoint.cycle_index,
      checkpoint.usage.cycles,
      world.ledger().length - 3,
    ]);
    expect(JSON.stringify(checkpoint).length).toBeLessThan(1200);
    checkpoint.app_data.steps++;
    result = await go({ checkpointResume: { checkpoint } });
  }

  expect(stops).toEqual([
    ['after_model', 0, 1, 0],
    ['after_tools', 0, 1, 2],
    ['after_model', 1, 2, 2],
    ['after_tools', 1, 4, 3],
  ]);
  expect(result).toMatchObject({
    stopReason: 'end_turn',
    output: 'Done.',
    usage: { cycles: straight.usage.cycles },
  });
  expect(result.checkpoint.app_data).toEqual({ ticket: 7, steps: 4 });
  expect(world.ledger()).toEqual(['a', 'b', 'c', 'a', 'b', 'c']);
  expect(world.model.requests).toHaveLength(2 * asked);
  expect(withoutIds(requestsOf(world.model, 'Go.').at(-1)?.body.messages)).toBe(withoutIds(straightMessages));

  const newer = go({ checkpointResume: { checkpoint: { ...result.checkpoint, schema_version: '2.0' } } });
  await expect(newer).rejects.toMatchObject({
    cause: { message: expect.stringMatching(/schema_version: this Holdfast reads version "1.0", not "2.0"/) },
  });
});

test('--stop-at holds for one execution, and app_data outlasts resumes that give none', async () => {
  const world = await createWorld({ script: [{ calls: [step('a')] }, { calls: [step('b')] }, 'Done.'] });
  await world.worker();
  const run = await world.start({ stopAt: 'after_model', appData: { stage: 1 } });
  expect(await run.result()).toMatchObject({ stopReason: 'checkpoint', checkpoint: { seq: 1 } });
  await run.resume({ stopAt: 'after_tools', appData: { stage: 2 } });
  expect((await run.result()).checkpoint).toMatchObject({ seq: 2, app_data: { stage: 2 } });

  const stepped = await world.cli(['resume', run.id, '--stop-at', 'after_model']).exited;
  expect(stepped).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Stopped at checkpoint 3 (after_model)'),
  });
  expect(world.ledger()).toEqual(['a']);
  expect(await world.cli(['resume', run.id]).exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
  expect((await run.result()).checkpoint.app_data).toEqual({ stage: 2 });

  const mistyped = await world.cli(['run', '--stop-at', 'afterModel', 'go']).exited;
  expect(mistyped.stderr).toContain('Give after_model, after_tools, or both');
  await expect(world.start({ appData: { big: 'x'.repeat(16_000) } })).rejects.toThrow('16,000 characters');
});

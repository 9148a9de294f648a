// What users stored with a release must open in every later one. `record.ts` makes the samples.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { historyFromJSON } from '@temporalio/common/lib/proto-utils';
import { Worker } from '@temporalio/worker';
import { describe, expect, test } from 'vitest';
import { Runs } from '../../src/runs/runs.js';
import { createWorld, ROOT } from '../support/world.js';

const SAMPLES = join(ROOT, 'test/fixtures/released');

async function replay(lines: string[]) {
  const histories = lines
    .map((line) => JSON.parse(line))
    .map((each) => ({ ...each, history: historyFromJSON(each.history) }));
  const errors = [];
  const workflowBundle = { codePath: join(ROOT, 'dist/workflow-bundle.js') };
  for await (const { error } of Worker.runReplayHistories({ workflowBundle }, histories))
    errors.push(error?.name);
  return errors;
}

describe.each(readdirSync(SAMPLES))('the sample of %s', (version) => {
  const read = (name: string) => readFileSync(join(SAMPLES, version, name), 'utf8');

  test('its histories replay, and one that has been tampered with does not', async () => {
    const lines = read('histories.jsonl').trim().split('\n');
    const tampered = lines[0].replace('"callModel"', '"closeRun"');
    expect(await replay([...lines, tampered])).toEqual([
      ...lines.map(() => undefined),
      'DeterminismViolationError',
    ]);
  });

  test('its snapshot loads, and the model gets the whole conversation', async () => {
    const world = await createWorld({ script: () => 'Done.' });
    await world.worker();
    const run = await world.start({ fromSnapshot: JSON.parse(read('snapshot.json')), prompt: 'Go on.' });
    expect(await run.result()).toMatchObject({ output: 'Done.' });
    expect(JSON.stringify(world.model.requests[0].body.messages)).toMatch(
      /finished.*echo changed.*A message.*Go on/,
    );
  });

  test('its store opens whole, and its parked run goes on from the same request', async () => {
    const world = await createWorld({ embedded: true, script: () => 'Done.' });
    for (const [path, content] of Object.entries<string>(JSON.parse(read('store.json')))) {
      world.write(join(world.root, 'state/store', path), content);
    }
    const listed = await world.client.list();
    expect(
      Object.fromEntries(listed.map(({ runId, state, stopReason }) => [runId, stopReason ?? state])),
    ).toEqual({
      parked: 'waiting',
      finished: 'end_turn',
      expired: 'rejected',
      long: 'end_turn',
      cancelled: 'cancelled',
    });
    const runs = await Runs.open(world.env);
    for (const { runId, checkpoint } of listed) {
      for (let seq = 0; seq <= checkpoint!.seq; seq++)
        await runs.transcript((await runs.get(runId).checkpoint(seq)).head);
      expect(await world.client.run(runId).decisions()).not.toEqual([]);
    }
    const [{ id }] = await world.client.pending();

    // This Temporal has never heard of the run, and the folder that it worked in is gone.
    await world.worker();
    const input = {
      checkpointResume: { checkpoint: await runs.get('parked').latestCheckpoint() },
      workspace: world.workspace,
    };
    const handle = await (
      await world.temporal()
    ).workflow.start('agentRun', { workflowId: 'parked', taskQueue: world.taskQueue, args: [input] });
    await handle.signal('approve', { id });
    expect(await handle.result()).toMatchObject({ stopReason: 'end_turn', usage: { cycles: 5 } });
    expect(world.ledger()).toEqual(['approved']);
  });
});

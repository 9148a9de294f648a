// Records what this version stores, for every later version to open. With each release that changes the workflow
// or the store, add a sample and keep the old ones:
//
//   RECORD_SAMPLE=0.2.0 npm test
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, relative } from 'node:path';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import { expect, test } from 'vitest';
import { historiesOf } from '../support/histories.js';
import { bash, task } from '../support/script.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD, ROOT } from '../support/world.js';

const ASKS = bash('echo approved >> "$WORLD/ledger" # ask');
const FULL = { inputTokens: 900_000, cacheReadTokens: 0, cacheWriteTokens: 0 };

const SCRIPTS = {
  parked: [
    { thinking: 'First a file.', calls: [{ tool: 'create_file', args: { path: 'a.txt', content: 'a' } }] },
    { calls: [task('helper')] },
  ],
  helper: [{ calls: [{ tool: 'Read', args: { path: 'a.txt' } }, ASKS] }],
  finished: [{ calls: [ASKS] }, { calls: [ASKS] }, { calls: [bash('true')], usage: FULL }],
  expired: [{ calls: [ASKS] }, { calls: [bash('rm x')] }],
  cancelled: [{ calls: [task('slow')] }],
  slow: [{ calls: [bash(`echo slow > "$WORLD/slow"; ${HOLD}`)] }],
  long: [{ calls: Array(101).fill({ tool: 'todo_read', args: {} }) }, 'Done.'],
};

test('record a sample', async () => {
  const world = await createWorld({
    embedded: true,
    script: ({ prompt, turn, attempt, body }) => {
      const text = JSON.stringify(body.messages);
      if (text.includes('<compact>')) return 'A summary.';
      if (text.includes('<summary>')) return attempt === 1 ? { error: { status: 529 } } : 'Done.';
      return SCRIPTS[prompt][turn];
    },
  });
  const rules = [
    { tool: 'Bash', matches: { cmd: '*# ask' }, action: 'ask' },
    { tool: 'Bash', matches: { cmd: 'rm *' }, action: 'reject' },
    { tool: '*', action: 'allow' },
  ];
  world.setRules(rules, { notify: 'true' });
  await world.worker();
  const start = (id: string, more = {}) => world.start({ id, prompt: id, ...more });
  const temporal = await world.temporal();

  await world.pending((await start('parked')).id);
  await until(
    'the relay',
    async () =>
      (await temporal.workflow.getHandle('parked').query<{ state: string }>('status')).state === 'waiting',
  );

  const finished = await start('finished', { systemPrompt: 'Be brief. '.repeat(200) });
  const [first] = await world.pending(finished.id);
  await temporal.workflow.getHandle(finished.id).signal('approve', 'malformed');
  await finished.pause();
  await finished.approve(first.id, { args: { cmd: 'echo changed' }, remember: true, by: 'reviewer' });
  await finished.resume({ message: 'A message.' });
  await finished.reject((await world.pending(finished.id))[0].id, { message: 'No.' });
  expect(await finished.result()).toMatchObject({ output: 'Done.' });

  expect(await (await start('expired', { approvalTimeout: '1s' })).result()).toMatchObject({
    stopReason: 'rejected',
  });
  expect(await (await start('long')).result()).toMatchObject({ output: 'Done.' });
  const cancelled = await start('cancelled');
  await until('the command', () => world.lines('slow').length > 0);
  await cancelled.cancel();

  const histories = [];
  for (const workflowId of [
    'parked',
    'parked/task-3.0',
    'finished',
    'expired',
    'long',
    'cancelled',
    'cancelled/task-1.0',
  ]) {
    for (const { history } of await historiesOf(temporal, workflowId)) {
      const json = historyToJSON(history).replaceAll(`@${hostname()}`, '@host');
      histories.push({
        workflowId,
        history: JSON.parse(json, (key, value) => (key === 'stackTrace' ? '' : value)),
      });
    }
  }
  const store = join(world.root, 'state/store');
  const files = readdirSync(store, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => [
      relative(store, join(parentPath, name)),
      readFileSync(join(parentPath, name), 'utf8'),
    ]);

  const folder = join(ROOT, 'test/fixtures/released', process.env.RECORD_SAMPLE!);
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'histories.jsonl'),
    histories.map((each) => `${JSON.stringify(each)}\n`).join(''),
  );
  writeFileSync(join(folder, 'snapshot.json'), `${JSON.stringify(await finished.snapshot({ at: 3 }))}\n`);
  writeFileSync(join(folder, 'store.json'), `${JSON.stringify(Object.fromEntries(files), null, 1)}\n`);
});

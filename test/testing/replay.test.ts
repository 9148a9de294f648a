import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { assertBaseline, loadReplies } from '../../src/testing/index.js';
import { temporaryFolder } from '../support/folder.js';
import { bash, task } from '../support/script.js';
import { ALLOW_ALL, createWorld } from '../support/world.js';

const says = (text: string) => ({ content: [{ type: 'text', text }] });
const runs = (cmd: string) => ({ content: [{ type: 'tool_use', name: 'Bash', input: { cmd } }] });

test('a recording replays in another folder with an empty store, and diff finds a parting in a subagent', async () => {
  const first = await createWorld();
  const prompt = 'Go.\nWorkspace: /nowhere';
  const log = (word: string) => ({ calls: [bash(`echo ${word} >> ${first.workspace}/log; pwd`)] });
  const replies = [
    { thinking: 'Twice.', calls: [task('Help.')] },
    log('one'),
    'First.',
    { calls: [task('Help.')] },
    log('two'),
    'Second.',
    `It is in ${first.workspace}/log.`,
  ];
  first.model.setScript(() => replies.shift()!);
  await first.worker();
  const recorded = await first.start({ prompt });
  await recorded.result();
  const recording = first.write(join(first.root, 'replies.json'), await recorded.export('replies'));
  const baseline = first.write(join(first.root, 'go.snap.json'), await recorded.export('trace'));

  const world = await createWorld({ script: await loadReplies(recording) });
  await world.worker();
  const again = await world.start({ prompt });
  expect(await again.result()).toMatchObject({ output: `It is in ${world.workspace}/log.` });
  expect([first.lines('project/log'), world.lines('project/log')]).toEqual(Array(2).fill(['one', 'two']));
  expect(await assertBaseline(again, baseline, { env: {} })).toBe('match');

  world.setRules([
    { tool: 'Bash', matches: { cmd: '*echo two*' }, action: 'reject', message: 'No.' },
    ...ALLOW_ALL,
  ]);
  const workspace = join(world.root, 'second');
  mkdirSync(workspace);
  const stricter = await world.start({ prompt, workspace });
  await stricter.result();
  const env = { TEMPORAL_ADDRESS: undefined };
  const { code, stdout } = await world.cli(['diff', again.id, stricter.id], { env }).exited;
  expect(code).toBe(1);
  expect(stdout).toMatch(/^regression \(REGRESSION\)\ntools\[2\]\.error/);
  expect(stdout).toContain(
    `The decisions first part at message 3\n  - ${again.id}/task-3.0 at 1: Bash: allow\n  + ${stricter.id}/task-3.0 at 1: Bash: reject`,
  );
  expect(stdout).toContain(`${again.id}/task-3.0 at 2: result: "<workspace>`);
  expect(stdout).toMatch(/The files first part at message 3\n.*: log \(content \w{7}, mode \d+\)/);
});

test('a compaction without a summary repeats no reply, and a run past the recording stops', async () => {
  const world = await createWorld({ model: { contextTokens: 7000 } });
  const counted = (word: string) => `echo ${word} >> "$WORLD/ledger"`;
  const agents = [
    { prompt: 'Go.', replies: [runs(`${counted('one')}; seq 5000`), runs(counted('two')), says('Done.')] },
    { prompt: 'Short.', replies: [runs('true')] },
  ];
  const recording = JSON.stringify({ version: 1, workspace: '/recorded', agents });
  world.model.setScript(await loadReplies(world.write(join(world.root, 'replies.json'), recording)));
  await world.worker();
  const run = await world.start({ maxCycles: 5 });
  expect(await run.result()).toMatchObject({ output: 'Done.' });
  expect((await run.checkpoints())[3].position).toBe('after_compaction');
  expect(world.ledger()).toEqual(['one', 'two']);

  expect(await (await world.start({ prompt: 'Short.' })).result()).toMatchObject({
    stopReason: 'provider_error',
    detail: expect.stringContaining('goes on past the 1 model call in'),
  });
});

test.each([
  ['it is no recording', '{"version":1,"tools":[]}'],
  ['nests more than 100 deep', `${'['.repeat(50_000)}${']'.repeat(50_000)}`],
])('a recording is refused with "%s"', async (cause, content) => {
  const file = join(temporaryFolder(), 'replies.json');
  writeFileSync(file, content);
  await expect(loadReplies(file)).rejects.toThrow(cause);
});

import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { diffTraces } from '../../src/diff/traces.js';
import { resultHash, type Trace } from '../../src/export/trace.js';
import { SUMMARY_REQUEST } from '../../src/model/compaction.js';
import { assertBaseline, loadReplies } from '../../src/testing/index.js';
import { bash, byPrompt, task } from '../support/script.js';
import { ALLOW_ALL, createWorld } from '../support/world.js';

const script = byPrompt({
  'Go.': [
    { thinking: 'Hm.', text: 'if  x:\n    y\u00a0z', calls: [bash('printf hello'), task('Help.')] },
    { calls: [bash('rm a')] },
    'Done.',
  ],
  'Help.': [{ calls: [bash('echo b > b')] }, 'Helped.'],
});

/** As the inspector reads a file. */
function importMaid(text: string) {
  const snapshot = JSON.parse(text.replace(/\s+/g, ' '));
  const events = snapshot.events.map(({ ts, data, inspectionEvent }: Record<string, never>) => {
    const { invocationId, children } = inspectionEvent as {
      invocationId: string;
      children: { label: string; data: string }[];
    };
    const child = (label: string) => children.find((each) => each.label === label)?.data;
    return {
      ts,
      data,
      group: invocationId.slice(0, 8),
      timed: /\d\s*m?s/i.test(child('Timing') ?? ''),
      badge: /Prompt: \d+.*Model output: \d+/.test(child('Token Usage') ?? ''),
      bar: JSON.parse(child('Tool Calls') ?? '[]')[0]?.name,
      error: child('Error'),
    };
  }) as { ts: number; group: string; timed: boolean; badge: boolean; bar?: string; error?: string }[];
  return {
    ...snapshot,
    events,
    bars: events.filter(({ bar }) => bar),
    badges: events.filter(({ badge }) => badge),
  };
}

test('a run with a subagent exports while it waits and when it has stopped, and replays under other rules', async () => {
  const world = await createWorld({
    script,
    rules: [{ tool: 'Bash', matches: { cmd: 'rm *' }, action: 'ask' }, ...ALLOW_ALL],
  });
  world.write(join(world.workspace, 'a'), 'one\r\n');
  world.write(join(world.workspace, 'AGENTS.md'), 'Be brief.');
  const hash = execFileSync('git', ['hash-object', '--no-filters', 'a'], {
    cwd: world.workspace,
    encoding: 'utf8',
  }).trim();
  const cli = (...args: string[]) => world.cli(args).exited;
  await world.worker();
  const run = await world.start();
  const [request] = await world.pending(run.id);
  expect(JSON.parse(await run.export('trace'))).toMatchObject({
    output: null,
    error: null,
    tools: { length: 3 },
  });
  expect(importMaid(await run.export('maid')).events.at(-1).data).toBe('Approval of Bash rm a');
  await run.approve(request.id);
  const { usage } = await run.result();

  const maid = importMaid((await cli('export', run.id, '--format', 'maid')).stdout);
  expect(maid).toMatchObject({ version: '1.0', tokenUsage: { modelOutputTokens: usage.outputTokens } });
  expect(maid.context.map(({ role }: { role: string }) => role).join(' ')).toBe(
    'system user assistant assistant tool tool assistant tool assistant',
  );
  expect(maid.context[2].content).toBe('if  x:\n    y\u00a0z');
  expect(maid.bars).toMatchObject(['Bash', 'Task', 'Bash', 'Bash'].map((bar) => ({ bar, timed: true })));
  expect(maid.badges).toMatchObject(Array(5).fill({ timed: true }));
  expect(new Set(maid.events.map(({ group }: { group: string }) => group)).size).toBe(2);

  const context = JSON.parse(await run.export('context'));
  expect(Object.keys(context).join(' ')).toBe(
    'object_id object_type version created_at created_by selection_strategy items summary',
  );
  expect(context.object_id).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-8[\da-f]{3}-[\da-f]{12}$/);
  expect(context.items.slice(2)).toMatchObject([
    { kind: 'snippet', path: join(world.workspace, 'AGENTS.md'), preview: 'Be brief.' },
    { kind: 'file', path: 'AGENTS.md' },
    { kind: 'file', path: 'a', blob: { Sha1: [...Buffer.from(hash, 'hex')] } },
  ]);

  const [baseline, replies] = [join(world.root, 'tests/go.snap.json'), join(world.root, 'go.replies.json')];
  await expect(assertBaseline(run, baseline, { env: { CI: 'true' } })).rejects.toThrow(
    'There is no baseline',
  );
  expect(await assertBaseline(run, baseline, { env: {} })).toBe('recorded');
  expect(JSON.parse(readFileSync(baseline, 'utf8')).tools[0]).toEqual({
    name: 'Bash',
    args: { cmd: 'printf hello' },
    result_hash: resultHash('hello'),
  });
  expect(await cli('diff', baseline, run.id)).toMatchObject({ code: 0, stdout: 'match (PASSED)\n' });

  // A fork that does the same again matches, though it lives elsewhere.
  world.setRules(ALLOW_ALL);
  const same = await run.fork({ at: 4, id: world.newId() });
  await same.result();
  expect(JSON.parse((await cli('diff', run.id, same.id, '--json')).stdout)).toMatchObject({
    status: 'match',
    partings: [],
  });

  const redirected = await run.fork({ at: 3, id: world.newId(), message: 'Leave it.' });
  await redirected.result();
  expect(JSON.parse(await redirected.export('trace')).tools).toHaveLength(3);

  await cli('export', run.id, '--format', 'replies', '--output', replies);
  world.model.setScript(await loadReplies(replies));
  world.setRules([
    { tool: 'Bash', matches: { cmd: 'rm *' }, action: 'reject', message: 'No.' },
    ...ALLOW_ALL,
  ]);
  const workspace = join(world.root, 'second');
  world.write(join(workspace, 'a'), 'one\r\n');
  world.write(join(workspace, 'AGENTS.md'), 'Be brief.');
  const stricter = await world.start({ workspace });
  expect(await stricter.result()).toMatchObject({ output: 'Done.' });
  await expect(assertBaseline(stricter, baseline, { env: {} })).rejects.toThrow(
    /regression.*\ntools\[3\]\.error/,
  );
  const compared = await cli('diff', run.id, stricter.id, '--json');
  expect(compared.code).toBe(1);
  expect(JSON.parse(compared.stdout).partings).toMatchObject([
    { what: 'decisions', message: 3, a: { text: 'Bash: ask, approve' }, b: { text: 'Bash: reject' } },
    { what: 'messages', message: 4, a: { checkpoint: { runId: run.id, seq: 4 } } },
    { what: 'files', message: 4, a: { text: 'no a' }, b: { text: 'a' } },
  ]);

  const lost = await world.start({ prompt: 'Something else.' });
  expect((await lost.result()).detail).toContain('has no agent whose prompt is');
  expect(JSON.parse(await lost.export('trace')).error.name).toBe('provider_error');
  expect(importMaid(await lost.export('maid')).events.at(-1).error).toContain('has no agent');
  expect(await cli('diff', run.id, 'nothing')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('neither a trace file'),
  });
  expect(await cli('diff', run.id, replies)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('it is no trace'),
  });
  expect((await cli('diff', run.id)).code).toBe(2);
});

test('a compacted run exports whole, forks, and replays through its own compactions in its own folder', async () => {
  const world = await createWorld({ model: { contextTokens: 9000 } });
  let cycle = 0;
  world.model.setScript(({ body }) => {
    if (JSON.stringify(body.messages.at(-1)).includes(SUMMARY_REQUEST.slice(0, 9))) return 'So far, so good.';
    return cycle < 6 ? { calls: [bash(`echo ${cycle++} >> ${world.workspace}/log; seq 1500`)] } : 'Done.';
  });
  await world.worker();
  const run = await world.start();
  await run.result();
  const compaction = (await run.checkpoints()).find(({ position }) => position === 'after_compaction');
  expect(JSON.parse(await run.export('trace')).tools).toHaveLength(6);
  const fork = await run.fork({ at: compaction?.seq ?? -1, id: world.newId() });
  expect(await fork.result()).toMatchObject({ output: 'Done.' });

  world.model.setScript(
    await loadReplies(world.write(join(world.root, 'replies.json'), await run.export('replies'))),
  );
  const workspace = join(world.root, 'second');
  mkdirSync(workspace);
  const again = await world.start({ workspace });
  expect(await again.result()).toMatchObject({ output: 'Done.' });
  expect((await again.checkpoints()).map(({ position }) => position)).toContain('after_compaction');
  expect(existsSync(join(workspace, 'log')) && world.lines('second/log')).toEqual(world.lines('project/log'));
  expect(world.lines('project/log')).toHaveLength(6);
});

test.each([
  ['hello', '2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824'],
  [undefined, '74234e98afe7498fb5daf1f36ac2d78acc339464f950703b8c019892f982b90b'],
  [{ b: 1, a: 2 }, 'a1d46c3cdb4e5795c8d637f80daeb578ebb1a9a65dc1ed5f11f51794c3c89f3a'],
])('the result %j has the hash that agentsnap gives it', (result, digest) => {
  expect(resultHash(result)).toBe(`sha256:${digest}`);
});

const find = { name: 'find', args: { q: 1, r: 2 }, result_hash: 'f' };
const book = { name: 'book', args: {}, result_hash: 'b' };
const failed = { name: 'book', args: {}, error: { name: 'Error', message: 'full' } };
const base: Trace = { version: 1, model: 'm', input: 'i', output: 'o', tools: [find, book], error: null };

test.each<[Partial<Trace>, Partial<Trace>, string, string[]]>([
  [{}, { fingerprint: { node: 'v1' }, input: 'other' }, 'PASSED', []],
  [{}, { tools: [{ ...find, args: { r: 2, q: 1 } }, book] }, 'PASSED', []],
  [{ error: 'one' }, { error: { message: 'another' } }, 'PASSED', []],
  [{ error: 'gone' }, {}, 'PASSED', []],
  [{}, { error: 'new', tools: [] }, 'REGRESSION', ['error']],
  [{}, { tools: [failed, failed] }, 'REGRESSION', ['tools[0].error']],
  [{ tools: [find, failed] }, { tools: [find, failed], output: 'p' }, 'OUTPUT_DRIFT', ['output']],
  [{}, { tools: [find, book, book] }, 'TOOLS_CHANGED', ['tools[].name']],
  [{}, { tools: [book, { ...find, args: {} }] }, 'TOOLS_REORDERED', ['tools[].order']],
  [{}, { tools: [{ ...find, args: {} }, book], output: 'p' }, 'TOOLS_CHANGED', ['tools[0].args']],
  [
    {},
    { tools: [find, { ...book, result_hash: 'c' }], output: 'p', model: 'n' },
    'OUTPUT_DRIFT',
    ['tools[1].result_hash', 'output', 'model'],
  ],
])('from %j to %j is %s', (before, after, kind, paths) => {
  const found = diffTraces({ ...base, ...before }, { ...base, ...after });
  expect([found.kind, found.changes.map(({ path }) => path)]).toEqual([kind, paths]);
});

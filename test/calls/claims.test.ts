import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { sha256 } from '../../src/base/hash.js';
import { thisProcess } from '../../src/base/processes.js';
import type { Plan } from '../../src/calls/settle.js';
import { takeLock } from '../../src/calls/start-files.js';
import { wrap } from '../../src/calls/wrapper.js';
import { editFile } from '../../src/tools/builtin/edit-file.js';
import { DEAD, openCall, REFUSE } from './support.js';

const PROCESS = { type: 'process', timeoutMs: 60_000 };
const FUNCTION = { type: 'function', timeoutMs: 60_000 };
const CHARGE = 'echo ran >> ledger; echo done';
const UNKNOWN = { outcome: 'unknown', isError: true, content: expect.stringContaining('outcome unknown') };

const func = (run, more = {}): Plan => ({
  type: 'run',
  idempotent: false,
  effect: { ...FUNCTION, type: 'function', run, ...more },
});
const write = (path: string, text: string): Plan => ({
  type: 'run',
  idempotent: false,
  effect: {
    type: 'write',
    path,
    content: Buffer.from(text),
    result: { content: 'Written.', isError: false },
  },
});

test('twelve attempts at once start one process, and all get its result', async () => {
  const { settle, shell, lines } = await openCall();
  const results = await Promise.all(Array.from({ length: 12 }, () => settle(shell(CHARGE))));
  expect(results).toEqual(Array(12).fill({ outcome: 'succeeded', content: 'done\n', isError: false }));
  expect(lines('ledger')).toEqual(['ran']);
});

test('an attempt that stalls at the gate cannot run a call that was rejected meanwhile', async () => {
  const { settle, shell, lines } = await openCall();
  const stalled = settle(async () => (await settle(REFUSE), shell(CHARGE)));
  expect(await stalled).toMatchObject({ outcome: 'rejected' });
  expect(lines('ledger')).toEqual([]);
});

test.each([
  ['dead', DEAD],
  ['stalled', thisProcess()],
])('a claim whose %s owner never started its process goes through the gate again', async (_, owner) => {
  const { settle, shell, lines, leaveClaim, root } = await openCall();
  const folder = await leaveClaim(PROCESS, { owner });
  expect(await settle(REFUSE)).toMatchObject({ outcome: 'rejected' });

  // The owner wakes, and starts its wrapper after all.
  const { args, env } = wrap(folder, shell(CHARGE).effect);
  expect(spawnSync('/bin/sh', args, { cwd: root, env }).stderr.toString()).toContain('exists');
  expect(lines('ledger')).toEqual([]);
});

test('after a reboot a missing lock proves nothing, so the call is not started again', async () => {
  const { settle, shell, lines, leaveClaim } = await openCall();
  await leaveClaim(PROCESS, { owner: { ...DEAD, boot: 'an earlier boot' } });
  expect(await settle(shell(CHARGE))).toEqual(UNKNOWN);
  expect(lines('ledger')).toEqual([]);
});

test('a stranger that has the pid of a dead wrapper is neither followed nor signalled', async () => {
  const { settle, leaveClaim } = await openCall();
  takeLock(await leaveClaim(PROCESS), String(process.pid));
  expect(await settle(REFUSE, { cancelling: true })).toEqual(UNKNOWN);
});

test('an idempotent call that ran is not reported as rejected by a newer rule', async () => {
  const { settle, leaveClaim } = await openCall();
  await leaveClaim(FUNCTION, { idempotent: true });
  expect(await settle(REFUSE)).toEqual(UNKNOWN);
});

test('an idempotent tool that dies every time is given up on', async () => {
  const { settle, shell, lines } = await openCall();
  const result = await settle({ ...shell('echo ran >> ledger; kill -9 $$'), idempotent: true });
  expect(result).toMatchObject({ outcome: 'unknown', content: expect.stringContaining('crash_loop') });
  expect(lines('ledger')).toHaveLength(3);
});

test('a function runs once for all attempts, and not again after its worker died', async () => {
  let runs = 0;
  const counted = func(async () => ({ content: `run ${++runs}`, isError: false }));
  const live = await openCall();
  expect(await Promise.all([live.settle(counted), live.settle(counted)])).toMatchObject([
    { content: 'run 1' },
    { content: 'run 1' },
  ]);

  const crashed = await openCall();
  await crashed.leaveClaim(FUNCTION);
  expect(await crashed.settle(counted)).toEqual(UNKNOWN);
  expect(runs).toBe(1);
});

test('a function is aborted by its deadline and by a cancel, even one that never returns', async () => {
  const signals: AbortSignal[] = [];
  const hang = (signal: AbortSignal) => (signals.push(signal), new Promise(() => {}));
  expect(await (await openCall()).settle(func(hang, { timeoutMs: 50 }))).toMatchObject({
    content: expect.stringContaining('timed out'),
  });

  const { settle } = await openCall();
  const running = settle(func(hang));
  await expect.poll(() => signals).toHaveLength(2);
  expect(await settle(REFUSE, { cancelling: true })).toMatchObject({
    content: expect.stringContaining('cancelled'),
  });
  await running;
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, true]);
});

test('a write keeps the mode of the file, and leaves no draft', async () => {
  const { settle, root } = await openCall();
  const path = join(root, 'run.sh');
  writeFileSync(path, 'old');
  chmodSync(path, 0o751);
  await Promise.all([settle(write(path, 'new')), settle(write(path, 'new'))]);

  expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o777]).toEqual(['new', 0o751]);
  expect(readdirSync(root).filter((name) => name.endsWith('.tmp'))).toEqual([]);
});

test.each([
  ['before the lock', { locked: false, drafted: true, found: 'theirs' }, 'again', 'succeeded'],
  ['before the rename', { locked: true, drafted: true, found: 'old' }, 'again', 'succeeded'],
  ['after the rename', { locked: true, drafted: false, found: 'new' }, 'new', 'succeeded'],
  ['before a person undid it', { locked: true, drafted: false, found: 'old' }, 'old', 'unknown'],
])('a write whose worker died %s happens once', async (_, { locked, drafted, found }, expected, outcome) => {
  const { settle, root, leaveClaim } = await openCall();
  const [path, draft] = [join(root, 'file'), join(root, 'draft')];
  writeFileSync(path, found);
  if (drafted) writeFileSync(draft, 'new');
  const folder = await leaveClaim({
    type: 'write',
    path,
    draft,
    hash: sha256('new'),
    result: { content: 'Written.', isError: false },
  });
  if (locked) takeLock(folder, 'write');

  expect(await settle(write(path, 'again'))).toMatchObject({ outcome });
  expect([readFileSync(path, 'utf8'), existsSync(draft)]).toEqual([expected, false]);
});

test('a write that never happened is still known not to have, when its first recovery dies too', async () => {
  const { settle, root, leaveClaim } = await openCall();
  const [path, draft] = [join(root, 'file'), join(root, 'draft')];
  writeFileSync(draft, 'new');
  const result = { content: 'Written.', isError: false };
  takeLock(await leaveClaim({ type: 'write', path, draft, hash: sha256('new'), result }), 'write');

  await expect(settle(() => Promise.reject(new Error('Died.')))).rejects.toThrow('Died.');
  expect(await settle(write(path, 'new'))).toMatchObject({ outcome: 'succeeded' });
  expect(readFileSync(path, 'utf8')).toBe('new');
});

test('after a reboot, an earlier start that was void does not hide the result of the newest', async () => {
  const { settle, leaveClaim } = await openCall();
  const owner = { ...DEAD, boot: 'an earlier boot' };
  takeLock(await leaveClaim(PROCESS, { owner }), 'void');
  const folder = await leaveClaim(PROCESS, { owner, number: 1 });
  takeLock(folder, '4194305');
  writeFileSync(join(folder, 'output'), `done\0${basename(folder)}\0`);
  writeFileSync(join(folder, 'end'), 'exit 0\n');
  expect(await settle(REFUSE)).toMatchObject({ outcome: 'succeeded', content: 'done' });
});

test("a tool whose wrapper's leader alone is killed is still followed to its result", async () => {
  const { settle, shell, lines } = await openCall();
  const script =
    'echo ran >> ledger; read -a stat < /proc/$$/stat; kill -9 "${stat[4]}"; sleep 0.5; echo done';
  expect(await settle({ ...shell(script), idempotent: true })).toMatchObject({ content: 'done\n' });
  expect(lines('ledger')).toEqual(['ran']);
});

test('a function whose store failed between its claim and its start runs at the next attempt', async () => {
  const { call, settle } = await openCall();
  let [fences, runs] = [0, 0];
  call.tenure = {
    home: { epoch: 0, queue: 'q', machine: 'm', workspace: '/' },
    fence: async () => {
      if (++fences === 2) throw new Error('The store is down.');
    },
  };
  const run = async () => ({ content: `run ${++runs}`, isError: false });
  const plan = {
    type: 'run',
    idempotent: false,
    effect: { type: 'function', timeoutMs: 1000, run },
  } as const;
  await expect(settle(plan)).rejects.toThrow('The store is down.');
  expect(await settle(plan)).toMatchObject({ outcome: 'succeeded', content: 'run 1' });
});

test('of two edits of one file at once, neither undoes the other', async () => {
  const [first, second] = [await openCall(), await openCall()];
  const path = join(first.root, 'file');
  writeFileSync(path, 'one two');
  const edit = async (old_str: string): Promise<Plan> => ({
    type: 'run',
    idempotent: false,
    effect: await editFile.plan(
      { path, old_str, new_str: old_str.toUpperCase() },
      { workspace: first.root, env: {} },
    ),
  });
  const plans = [await edit('one'), await edit('two')];
  expect(await first.settle(plans[0])).toMatchObject({ outcome: 'succeeded' });
  expect(await second.settle(plans[1])).toMatchObject({
    outcome: 'failed',
    content: expect.stringContaining('make the edit again'),
  });
  expect(readFileSync(path, 'utf8')).toBe('ONE two');
});

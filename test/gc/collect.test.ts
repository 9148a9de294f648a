import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { hashOf, sha256 } from '../../src/base/hash.js';
import { collect } from '../../src/gc/collect.js';
import { NO_USAGE } from '../../src/protocol/usage.js';
import { Runs } from '../../src/runs/runs.js';
import { REMOVAL } from '../../src/runs/schema.js';
import { temporaryFolder } from '../support/folder.js';
import { until } from '../support/wait.js';

const DAY = 24 * 3600_000;
const ago = (ms: number) => new Date(Date.now() - ms).toISOString();

async function setUp() {
  const home = temporaryFolder();
  const env = { HOLDFAST_HOME: home };
  const runs = await Runs.open(env);
  const files = (folder = '') =>
    readdirSync(join(home, 'store', folder), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));

  async function addRun(id: string, { at = ago(0), stopped = true, text = id } = {}) {
    const run = runs.get(id);
    const execution = await run.executions.write(0, {
      number: 0,
      openedBy: 'a worker',
      temporalRunId: 't',
      taskQueue: 'q',
      options: { workspace: '/', model: 'm' },
      title: id,
      createdAt: at,
      startedAt: at,
    });
    await runs.noteStarted(id, execution);
    const head = await runs.store.put({ text });
    await run.checkpoints.write(0, {
      schema_version: '1.0',
      run_id: id,
      seq: 0,
      position: 'after_prompt',
      cycle_index: 0,
      head,
      prefix: head,
      usage: NO_USAGE,
      app_data: {},
      created_at: at,
    });
    if (stopped) await runs.noteStopped(id, 0);
    await runs.store.append(run.log, [{ at }]);
    return { run, execution, head };
  }

  return {
    runs,
    store: runs.store,
    files,
    addRun,
    /** Sets when all content and blobs were last touched. */
    age: (ms: number) => {
      const time = new Date(Date.now() - ms);
      for (const path of files().filter((each) => /store\/(content|blobs)\//.test(each)))
        utimesSync(path, time, time);
    },
    has: (hash: string) =>
      runs.store.get(hash).then(
        () => true,
        () => false,
      ),
    gc: (options: Partial<Parameters<typeof collect>[1]> = {}, on = runs) =>
      collect(on, {
        before: Date.now(),
        dryRun: false,
        env,
        isOpen: async () => false,
        forget: async () => {},
        ...options,
      }),
    reopen: () => Runs.open(env),
  };
}

test('a run stays while it or a subagent is open, or if its last event is recent', async () => {
  const { addRun, store, gc } = await setUp();
  for (const id of ['old', 'open', 'parent', 'parent/task-1.0', 'lately-cancelled'])
    await addRun(id, { at: ago(40 * DAY) });
  await store.append('lately-cancelled', [{ at: ago(DAY) }]);
  const report = await gc({
    before: Date.now() - 30 * DAY,
    isOpen: async ({ id }) => ['open', 'parent/task-1.0'].includes(id),
  });
  expect(report.runs).toEqual(['old']);
});

test('a hash counts in any record, event or content, down a long chain, and not in a blob', async () => {
  const { addRun, store, gc, age, has, files } = await setUp();
  await addRun('kept');
  const [inEvent, inText, outsideRuns, inBlob] = await Promise.all([1, 2, 3, 4].map((n) => store.put(n)));
  await store.putBlobs([Buffer.from(`"${inBlob}"`)]);
  const chain: object[] = [{ blob: sha256(`"${inBlob}"`) }];
  while (chain.length < 300) chain.push({ parent: hashOf(chain.at(-1)) });
  await store.putAll(chain);
  await store.append('kept', [{ ref: inEvent }]);
  await store.write(
    ['runs', 'kept', 'new-kind', '0'],
    [`See ${inText}.`, hashOf(chain.at(-1)), hashOf(chain.at(-2))],
  );
  await store.write(['new-index', '0'], outsideRuns);
  age(DAY);

  const reads = vi.spyOn(store, 'get');
  expect(await gc({ isOpen: async () => true })).toEqual({ runs: [], bytes: 1 });
  expect(reads).toHaveBeenCalledTimes(304);
  expect(await Promise.all([inEvent, inText, outsideRuns, inBlob].map(has))).toEqual([
    true,
    true,
    true,
    false,
  ]);
  expect([files('content').length, files('blobs').length]).toEqual([304, 1]);
});

test('what only a removed run used goes at once, as the dry run said, and other new content waits', async () => {
  const { addRun, store, gc, age, has } = await setUp();
  const { head } = await addRun('terminated', { at: ago(1000), stopped: false });
  const inFlight = await store.put('in flight');
  age(500);
  await store.append('terminated', [{ at: ago(0) }]);
  const dry = await gc({ dryRun: true });
  expect([dry.runs, await has(head)]).toEqual([['terminated'], true]);
  expect([await gc(), await has(head), await has(inFlight)]).toEqual([dry, false, true]);
});

test('content that is put again after its run has ended is kept, though nothing names it yet', async () => {
  const { addRun, store, gc, age, has } = await setUp();
  const { head } = await addRun('old', { at: ago(DAY) });
  age(DAY);
  await store.put({ text: 'old' });
  const putAt = Date.now();
  await until('the clock to move on', () => Date.now() > putAt + 1);
  expect([(await gc()).runs, await has(head)]).toEqual([['old'], true]);
});

test('a run that records shared content and stops while gc marks loses nothing', async () => {
  const { addRun, runs, store, gc, age, has } = await setUp();
  await addRun('live', { at: ago(9000), stopped: false });
  const { head } = await addRun('old', { at: ago(1000) });
  age(5000);
  const readLog = store.readLog.bind(store);
  vi.spyOn(store, 'readLog').mockImplementation(async (log, cursor) => {
    if (log === 'live' && !(await store.names(['runs'])).includes('old')) {
      await store.write(['runs', 'live', 'late', '0'], head);
      await runs.noteStopped('live', 0);
    }
    return readLog(log, cursor);
  });
  expect((await gc({ isOpen: async ({ id }) => id === 'live' })).runs).toEqual(['old']);
  expect([await runs.unstoppedIds(), await has(head)]).toEqual([[], true]);
});

test('pins alone keep content until they are old and their workflow is closed', async () => {
  const { runs, store, gc, age, has } = await setUp();
  const hash = await store.put('a long prompt');
  await runs.get('queued').pins.write(hash, { runId: 'queued', hash, at: ago(DAY) });
  await runs.get('starting').refer('another');
  age(DAY);
  expect([(await gc({ isOpen: async ({ id }) => id === 'queued' })).runs, await has(hash)]).toEqual([
    [],
    true,
  ]);
  expect([(await gc()).runs, await has(hash), await has(hashOf('another'))]).toEqual([
    ['queued'],
    false,
    true,
  ]);
});

test('beside two collections, a resume or a fork wins whole or sees that it has lost', async () => {
  const { addRun, runs, gc, age, has, reopen } = await setUp();
  const old = await Promise.all(Array.from({ length: 12 }, (_, n) => addRun(`run-${n}`, { at: ago(DAY) })));
  age(DAY);
  const attempts = new Map<string, Promise<boolean>>();
  // Each sets off when gc has just been told that its run is closed. Every other pair gets a head start.
  const isOpen = async ({ id }: { id: string }) => {
    const n = old.findIndex(({ run }) => run.id === id);
    const { run, execution, head } = old[n]!;
    const resume = async () =>
      (await run.executions.write(1, { ...execution, number: 1, startedAt: ago(-DAY) })).openedBy !==
        REMOVAL && !!(await run.checkpoints.read(0));
    const fork = async () => (await runs.get(`fork-${n}`).refer({ head }), !!(await run.checkpoints.read(0)));
    attempts.set(id, n % 2 ? resume() : fork());
    if (n % 4 < 2) await attempts.get(id);
    return false;
  };
  const other = await reopen();
  const reports = await Promise.all([gc({ isOpen }), gc({ isOpen }, other)]);
  const removed = reports.flatMap((report) => report.runs);
  expect(new Set(removed).size).toBe(removed.length);
  for (const [n, { run, head }] of old.entries()) {
    const won = await attempts.get(run.id);
    if (n % 4 < 2) expect(won).toBe(true);
    if (won) expect(await has(head)).toBe(true);
    expect(removed.includes(run.id)).toBe(n % 2 === 0 || !won);
  }
});

test('wherever a removal is cut short, the run cannot be resumed and the next gc leaves nothing of it', async () => {
  for (let steps = 0; ; steps++) {
    const { addRun, store, gc, age, files } = await setUp();
    const { run } = await addRun('old', { at: ago(DAY), stopped: false });
    await addRun('old/task-1.0', { at: ago(DAY) });
    age(DAY);
    const remove = store.remove.bind(store);
    let left = steps;
    const spy = vi
      .spyOn(store, 'remove')
      .mockImplementation((key) => (left-- > 0 ? remove(key) : Promise.reject(new Error('Cut short.'))));
    const finished = await gc().then(
      () => true,
      () => false,
    );
    spy.mockRestore();
    expect((await run.executions.latest())?.openedBy ?? REMOVAL).toBe(REMOVAL);
    await gc();
    expect(files().map((path) => path.split('/').at(-1))).toEqual(['version']);
    if (finished) return expect(steps).toBeGreaterThan(5);
  }
});

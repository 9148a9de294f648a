import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openStore } from '../../src/store/open.js';
import { Database } from '../../src/store/postgres/database.js';
import { migrate } from '../../src/store/postgres/migrations.js';
import { usePostgres } from '../support/postgres.js';
import { storeContract } from './contract.js';

const postgres = usePostgres();

async function open() {
  const url = await postgres().createDatabase();
  const reopen = async () => {
    const store = await openStore({ HOLDFAST_STORE: url });
    onTestFinished(() => store.close());
    return store;
  };
  return { url, store: await reopen(), reopen };
}

storeContract(open);

test('migrations run once when many start together, whole or not at all, and a newer format is refused', async () => {
  const url = await postgres().createDatabase();
  const databases = Array.from({ length: 8 }, () => new Database(url));
  const steps = ['create table holdfast.ran (n int)', 'insert into holdfast.ran values (1)'];
  await Promise.all(databases.map((database) => migrate(database, steps.slice(0, 1))));
  await expect(migrate(databases[0], [...steps, 'no such statement'])).rejects.toThrow('syntax error');
  await Promise.all(databases.map((database) => migrate(database, steps)));
  expect(await postgres().query(url, 'select n from holdfast.ran')).toEqual([{ n: 1 }]);
  await expect(openStore({ HOLDFAST_STORE: url })).rejects.toThrow(
    'has format 2, and this Holdfast reads format 1',
  );
});

test('a watcher is woken by the database, asks nothing while it waits, and outlasts a crash', async () => {
  const { store, reopen } = await open();
  const writer = await reopen();
  const query = vi.spyOn(Database.prototype, 'query');
  onTestFinished(() => query.mockRestore());
  const never = new AbortController().signal;
  let woken = false;
  const waiting = store.awaitLog('log', 0, never).then(() => (woken = true));
  await writer.append('another', [0]);
  await sleep(1000);
  expect([woken, query.mock.calls.length <= 2]).toEqual([false, true]);
  await writer.append('log', [1]);
  await waiting;

  await store.write(['kept'], true);
  const { cursor } = await store.readLog('log', 0);
  const afterCrash = store.awaitLog('log', cursor, never);
  await postgres().crash();
  const writing = writer.append('log', [2]);
  await postgres().start();
  await Promise.all([writing, afterCrash]);
  expect([await store.read(['kept']), (await store.readLog('log', cursor)).entries]).toEqual([true, [2]]);
});

test('exclusive work is told when a crash has taken its lock', async () => {
  const { store } = await open();
  const work = store.exclusively(async (lost) => {
    expect(lost!.aborted).toBe(false);
    await postgres().crash();
    await postgres().start();
    lost!.throwIfAborted();
  });
  await expect(work).rejects.toMatchObject({ code: 'store_unavailable' });
});

test('a store that cannot be used says why, and not its password', async () => {
  const url = (await postgres().createDatabase()).replace('not-a-secret', 'wrong-secret');
  const refusals = await Promise.all(
    [url, url.replace(/:\d+\//, ':1/'), 'mysql://a:wrong-secret@b'].map((HOLDFAST_STORE) =>
      openStore({ HOLDFAST_STORE }).catch(String),
    ),
  );
  expect(refusals).toEqual(
    [/password authentication failed/, /ECONNREFUSED/, /is not a URL such as/].map((cause) =>
      expect.stringMatching(cause),
    ),
  );
  expect(JSON.stringify(refusals)).not.toContain('wrong-secret');
});

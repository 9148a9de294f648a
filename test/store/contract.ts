import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { hashOf, sha256 } from '../../src/base/hash.js';
import type { Store } from '../../src/store/store.js';
import { until } from '../support/wait.js';

/** What every store must do. `open` gives an empty one, and `reopen` another connection to the same. */
export function storeContract(open: () => Promise<{ store: Store; reopen: () => Promise<Store> }>) {
  test('of many writers to one key, one wins and all are told its value', async () => {
    const { store, reopen } = await open();
    const stores = await Promise.all(Array.from({ length: 20 }, reopen));
    const answers = await Promise.all(
      stores.map((each, writer) => each.write(['runs', 'a', '1'], { writer })),
    );

    expect(new Set(answers.map((answer) => JSON.stringify(answer))).size).toBe(1);
    expect(await store.read(['runs', 'a', '1'])).toEqual(answers[0]);
    expect(await store.names(['runs', 'a'])).toEqual(['1']);
  });

  test('a record does not appear before, or without, the content that it waits for', async () => {
    const { store } = await open();
    const seen = store
      .put(1)
      .then(() => store.put(2))
      .then(() => store.read(['a']));
    await store.write(['a'], 'names 2', seen);
    expect([await seen, await store.read(['a'])]).toEqual([undefined, 'names 2']);

    await expect(store.write(['b'], 'x', Promise.reject(new Error('The disk is full.')))).rejects.toThrow(
      'full',
    );
    expect(await store.read(['b'])).toBeUndefined();
  });

  test('a log is read whole in pages, entries larger than a page included', async () => {
    const { store } = await open();
    const written = [100, 700_000, 5, 200_000, 200_000, 1].map((length) => 'x'.repeat(length));
    for (const entry of written) await store.append('log', [entry]);

    const read = [];
    for (
      let page = await store.readLog('log', 0);
      page.entries.length > 0;
      page = await store.readLog('log', page.cursor)
    ) {
      read.push(...page.entries);
    }
    expect(read).toEqual(written);
  });

  test('a write that races with a removal gets a value that was written', async () => {
    const { store } = await open();
    for (let turns = 0; turns < 20; turns++) {
      const key = ['runs', String(turns)];
      await store.write([...key, 'x'], 'first');
      const writing = store.write([...key, 'x'], 'second');
      for (let turn = 0; turn < turns ** 2; turn++) await setImmediate();
      await store.remove(key);
      expect(['first', 'second']).toContain(await writing);
    }
  });

  test('the recent part of a long log is a short, unbroken tail of it', async () => {
    const { store } = await open();
    await store.append(
      'log',
      Array.from({ length: 5000 }, (_, n) => ({ n, text: 'x'.repeat(170) })),
    );
    const tail = [];
    for (let cursor = await store.recentInLog('log'), end = await store.endOfLog('log'); cursor < end;) {
      const page = await store.readLog('log', cursor);
      tail.push(...page.entries.map(({ n }) => n));
      cursor = page.cursor;
    }
    expect(Math.round(tail.length / 1000)).toBe(1);
    expect(tail).toEqual(tail.map((_, index) => 5000 - tail.length + index));
    expect(await store.recentInLog('other')).toBe(0);
  });

  test('a log that was removed starts again at 0', async () => {
    const { store } = await open();
    await store.append('log', [1]);
    await store.removeLog('log');
    await store.removeLog('log');
    expect([await store.endOfLog('log'), (await store.readLog('log', 0)).entries]).toEqual([0, []]);
  });

  test('records are read and removed at any depth, and a key that only begins alike is left', async () => {
    const { store } = await open();
    const keys = [
      ['runs', 'a', 'x'],
      ['runs', 'a', 'y', 'z'],
      ['runs', 'ab', 'x'],
    ];
    await Promise.all(keys.map((key, n) => store.write(key, n)));
    const found = [];
    for await (const json of store.recordsBelow(['runs', 'a'])) found.push(json);
    expect(found.sort()).toEqual(['0', '1']);

    await Promise.all([store.remove(['runs', 'a']), store.remove(['runs', 'a'])]);
    expect(await Promise.all(keys.map((key) => store.read(key)))).toEqual([undefined, undefined, 2]);
    expect([await store.names([]), await store.names(['runs'])]).toEqual([['runs'], ['ab']]);
  });

  test('a sweep takes the content and blobs that it is told to, and a dry one only gives their size', async () => {
    const { store } = await open();
    await Promise.all([
      store.putAll(['keep', 'drop']),
      store.putBlobs(['kept', 'dropped'].map((text) => Buffer.from(text))),
    ]);
    const isGarbage = (hash: string) => [hashOf('drop'), sha256('dropped')].includes(hash);
    const sizes = [];
    for (const dryRun of [true, false, false]) sizes.push(await store.sweep(isGarbage, { dryRun }));
    expect(sizes).toEqual([13, 13, 0]);
    expect([await store.get(hashOf('keep')), String(await store.getBlob(sha256('kept')))]).toEqual([
      '"keep"',
      'kept',
    ]);
    await expect(store.get(hashOf('drop'))).rejects.toMatchObject({ code: 'content_missing' });
    await expect(store.getBlob(sha256('dropped'))).rejects.toMatchObject({ code: 'content_missing' });
  });

  test('what is put again during a sweep is there afterwards', async () => {
    const { store, reopen } = await open();
    const values = Array.from({ length: 60 }, (_, n) => `value ${n}`);
    await store.putAll(values);
    let newest = 0;
    await store.sweep((_, touchedAt) => ((newest = Math.max(newest, touchedAt)), false), { dryRun: true });
    await until('the clock to move on', () => Date.now() > newest + 20);

    const writer = await reopen();
    await Promise.all([
      store.sweep((_, touchedAt) => touchedAt <= newest, { dryRun: false }),
      (async () => {
        for (const value of values) await writer.put(value);
      })(),
    ]);
    for (const value of values) expect(await store.get(hashOf(value))).toBe(`"${value}"`);
  });

  test('exclusive work takes turns, also after one has failed', async () => {
    const { store, reopen } = await open();
    await expect(store.exclusively(() => Promise.reject(new Error('Failed.')))).rejects.toThrow('Failed.');
    const take = async (writer: number) => {
      const own = await reopen();
      await own.exclusively(async () =>
        own.write(['turns', String((await own.names(['turns'])).length)], writer),
      );
    };
    await Promise.all([0, 1, 2, 3].map(take));
    expect((await store.names(['turns'])).sort()).toEqual(['0', '1', '2', '3']);
  });
}

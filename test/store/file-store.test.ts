import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { slug } from '../../src/base/hash.js';
import { FileStore } from '../../src/store/file-store.js';
import { temporaryFolder } from '../support/folder.js';
import { storeContract } from './contract.js';

async function open() {
  const root = join(temporaryFolder(), 'store');
  return { root, store: await FileStore.open(root), reopen: () => FileStore.open(root) };
}

storeContract(open);

test('a write that loses or fails leaves no draft', async () => {
  const { root, store } = await open();
  await Promise.all([1, 2, 3].map((value) => store.write(['a'], value)));
  await expect(store.write(['b'], 'x', Promise.reject(new Error('Full.')))).rejects.toThrow('Full.');
  expect(readdirSync(join(root, 'incoming'))).toEqual([]);
});

test('a sweep clears what killed processes left among the drafts, and spares a draft that is being written', async () => {
  const { root, store } = await open();
  const drafts = join(root, 'incoming');
  mkdirSync(join(drafts, 'run.discarded', 'checkpoints'), { recursive: true });
  for (const name of ['stale', 'fresh']) writeFileSync(join(drafts, name), '');
  utimesSync(join(drafts, 'stale'), 1, 1);
  await store.sweep(() => false, { dryRun: true });
  expect(readdirSync(drafts)).toHaveLength(3);
  await store.sweep(() => false, { dryRun: false });
  expect(readdirSync(drafts)).toEqual(['fresh']);
});

test('content is named by its hash, and damage to it is noticed', async () => {
  const { root, store } = await open();
  const hash = await store.put('hello');
  expect(hash).toBe('5aa762ae383fbb727af3c7a36d4940a5b8c40a989452d2304fc958ff3f354e7a');
  expect(await store.get(hash)).toBe('"hello"');

  writeFileSync(join(root, 'content', hash.slice(0, 2), hash.slice(2)), '"hullo"');
  await expect(store.get(hash)).rejects.toMatchObject({ code: 'store_damaged' });
  await expect(store.get('0'.repeat(64))).rejects.toMatchObject({ code: 'content_missing' });
});

test('nothing in the store is open to other users', async () => {
  const { root, store } = await open();
  await Promise.all([store.put(1), store.write(['a', 'b'], 2), store.append('log', [3])]);
  const paths = ['', ...readdirSync(root, { recursive: true, encoding: 'utf8' })];
  expect(paths.length).toBeGreaterThan(8);
  expect(paths.filter((path) => statSync(join(root, path)).mode & 0o077)).toEqual([]);
});

test('a store of another format is refused by its number', async () => {
  const { root } = await open();
  writeFileSync(join(root, 'version'), '2\n');
  await expect(FileStore.open(root)).rejects.toThrow(/has format 2.*Upgrade Holdfast/);
});

test('a torn write to a log costs that entry alone, wherever it tore', async () => {
  const { root, store } = await open();
  const torn = '\n{"text":"né"}';
  for (let length = 0; length < Buffer.byteLength(torn); length++) {
    const log = `log-${length}`;
    await store.append(log, [{ n: 1 }]);
    appendFileSync(join(root, 'logs', `${log}.jsonl`), Buffer.from(torn).subarray(0, length));
    const before = await store.readLog(log, 0);
    await store.append(log, [{ n: 2 }]);
    expect([...before.entries, ...(await store.readLog(log, before.cursor)).entries]).toEqual([
      { n: 1 },
      { n: 2 },
    ]);
  }
});

test('any two ids get two safe names, also where case is ignored', () => {
  const id = fc.oneof(fc.string({ unit: 'binary', maxLength: 300 }), fc.stringMatching(/^[aA./~]{1,3}$/));
  const property = fc.property(id, id, (a, b) => {
    expect(slug(a)).toMatch(/^(?!\.)[a-z0-9_.~-]{1,80}$/);
    expect(slug(a) === slug(b)).toBe(a === b);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a sweep spares what is put again while it looks, and what a killed sweep left aside', async () => {
  const { root, store } = await open();
  const [raced, aside, garbage] = await Promise.all(
    ['raced', 'aside', 'garbage'].map((value) => store.put(value)),
  );
  const pathOf = (hash: string) => join(root, 'content', hash.slice(0, 2), hash.slice(2));
  for (const hash of [raced, garbage]) utimesSync(pathOf(hash), 1, 1);
  renameSync(pathOf(aside), `${pathOf(aside)}.aside`);
  expect(await store.get(aside)).toBe('"aside"');

  let putting: Promise<unknown> | undefined;
  const isGarbage = (hash: string, touchedAt: number) => {
    if (hash === raced && !putting) utimesSync(pathOf(raced), new Date(), new Date());
    if (hash === raced) putting ??= store.put('raced');
    return touchedAt < 2000;
  };
  expect(await store.sweep(isGarbage, { dryRun: false })).toBe('"garbage"'.length);
  await putting;
  expect([raced, aside, garbage].map((hash) => existsSync(pathOf(hash)))).toEqual([true, true, false]);
});

import { expect, test } from 'vitest';
import { hashOf } from '../../src/base/hash.js';
import { isBadReference, Runs } from '../../src/runs/runs.js';
import { usePostgres } from '../support/postgres.js';

const postgres = usePostgres();

test('a reference is bad if it leads nowhere or to no text, and not if the store is away', async () => {
  const runs = await Runs.open({ HOLDFAST_STORE: await postgres().createDatabase() });
  const [text, number] = [await runs.store.put('Words.'), await runs.store.put(1)];
  const follow = (ref: string) => runs.text({ ref }).catch(isBadReference);
  expect(await Promise.all([text, number, hashOf('absent')].map(follow))).toEqual(['Words.', true, true]);
  await runs.store.close();
  expect(await follow(text)).toBe(false);
});

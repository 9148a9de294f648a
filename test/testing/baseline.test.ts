import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { assertBaseline } from '../../src/testing/index.js';
import { temporaryFolder } from '../support/folder.js';

const runWith = (more = {}) => ({
  export: async () => JSON.stringify({ output: 'Yes.', tools: [], ...more }),
});

test.each([
  [{}, true],
  [{ CI: 'false' }, true],
  [{ CI: 'true' }, false],
  [{ CI: '1', HOLDFAST_UPDATE_BASELINES: '1' }, true],
])('with %j, that a missing baseline is recorded is %s', async (env, recorded) => {
  const file = join(temporaryFolder(), 'new/a.snap.json');
  const outcome = await assertBaseline(runWith(), file, { env }).catch(String);
  expect(outcome).toContain(recorded ? 'recorded' : 'There is no baseline');
  expect(existsSync(file)).toBe(recorded);
});

test('a regression fails, drift fails when asked, and only an update changes the file', async () => {
  const file = join(temporaryFolder(), 'a.snap.json');
  const check = (more = {}, options = {}) => assertBaseline(runWith(more), file, { env: {}, ...options });
  await check();
  await expect(check({ tools: [{ name: 'rm' }] })).rejects.toThrow('tools[].name\n  - []\n  + ["rm"]');
  expect(await check({ output: 'No.' })).toBe('drift');
  await expect(check({ output: 'No.\u202e' }, { failOnDrift: true })).rejects.toThrow('+ "No.\\u202e"');
  expect(await check()).toBe('match');
  expect(await check({ output: 'No.' }, { env: { HOLDFAST_UPDATE_BASELINES: '1' } })).toBe('recorded');
  expect(await check({ output: 'No.' })).toBe('match');

  writeFileSync(file, '<<<<<<< HEAD');
  await expect(check()).rejects.toThrow('it is not JSON');
  expect(readFileSync(file, 'utf8')).toBe('<<<<<<< HEAD');
});

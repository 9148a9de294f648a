import { expect, test } from 'vitest';
import { createWorker } from '../../worker/create-worker.js';
import { createClient } from '../../src/client/client.js';
import { createWorld, type World } from '../support/world.js';

test.each<[string, (world: World) => Promise<unknown>]>([
  ['sandBox', ({ env }) => createWorker({ env, sandBox: true })],
  ['tools.0', ({ env }) => createWorker({ env, tools: [{ name: 'pay' }] })],
  ['address', ({ env }) => createClient({ env, address: 'elsewhere' })],
  ['dryrun', ({ client }) => client.gc({ dryrun: true })],
  ['limit', ({ client }) => client.list({ limit: -1 })],
  ['maxCycle', ({ client }) => client.start({ prompt: 'Go.', maxCycle: 1 })],
  ['arguments', ({ client }) => client.run('a').approve('b', { arguments: {} })],
  ['reason', ({ client }) => client.run('a').reject('b', { reason: 'No.' })],
  ['key', ({ client }) => client.run('a').send('Hi.', { key: 'k' })],
  ['hash', ({ client }) => client.run('a').message('abc')],
])('a mistake in %s is refused by name', async (name, attempt) => {
  await expect(attempt(await createWorld())).rejects.toMatchObject({
    code: 'invalid_input',
    message: expect.stringContaining(name),
  });
});

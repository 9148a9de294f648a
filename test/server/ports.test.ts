import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import { choosePorts } from '../../src/server/ports.js';

test('a chosen port is not given to those who ask for any free one', async () => {
  const chosen = [];
  while (chosen.length < 90)
    chosen.push(...Object.values(await choosePorts({ grpc: [0], ui: [0], http: [0] })));

  // Linux draws from about 7,000 ports, so a dozen of these would be ours if they were not reserved.
  const given = [];
  while (given.length < 1000) {
    const listener = createServer().listen(0, '127.0.0.1');
    await once(listener, 'listening');
    given.push(listener.address().port);
    listener.close();
  }
  expect(given.filter((port) => chosen.includes(port))).toEqual([]);
});

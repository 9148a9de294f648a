import { expect, test } from 'vitest';
import { deniedAddresses } from '../../src/sandbox/network.js';

test('no allowed name may resolve to a denied address, or to a Temporal or store on another machine', async () => {
  const deny = ['10.0.0.0/8', '198.51.100.7', '198.51.100.8:22', '*.example.com'];
  const ours = [
    { host: '127.0.0.1', port: 7233 },
    { host: '203.0.113.5', port: 5432 },
  ];
  expect(new Set(await deniedAddresses({ allow: ['*'], deny, ours }))).toEqual(
    new Set(['10.0.0.0/8', '198.51.100.7', '203.0.113.5']),
  );
});

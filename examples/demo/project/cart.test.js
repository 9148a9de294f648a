import assert from 'node:assert/strict';
import { test } from 'node:test';
import { total } from './cart.js';

await test('the total counts each item as often as it was ordered', () => {
  const items = [
    { price: 250, quantity: 2 },
    { price: 100, quantity: 1 },
  ];
  assert.equal(total(items), 600);
});

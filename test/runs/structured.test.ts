import { expect, test } from 'vitest';
import { readValue } from '../../src/runs/structured.js';

test.each([
  ['a fenced value', '```json\n{"a": 1}\n```', { type: 'object' }, { value: { a: 1 } }],
  ['a pattern that needs no u flag', '"a-b"', { pattern: String.raw`^\w+\-\w+$` }, { value: 'a-b' }],
  ['an extra key', '{"b": 1}', { additionalProperties: false }, /additional properties \(b\)/],
  ['a number that would be rounded', '[12345678901234567891]', {}, /too large/],
  ['an infinite number', '1e999', {}, /too large/],
  ['deep nesting', '['.repeat(100) + ']'.repeat(100), {}, /nests more than 64/],
  [
    'a pattern that backtracks',
    JSON.stringify(`${'a'.repeat(60)}!`),
    { pattern: String.raw`^(\w+\s?)*$` },
    /too long/,
  ],
  ['a schema that never ends', '1', { anyOf: [{ $ref: '#' }] }, /too long/],
])('%s', async (_, text, schema, expected) => {
  expect(await readValue(text, schema)).toEqual(
    expected instanceof RegExp ? { problem: expect.stringMatching(expected) } : expected,
  );
});

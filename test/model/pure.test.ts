import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { APIError } from '@anthropic-ai/sdk';
import { expect, onTestFinished, test, vi } from 'vitest';
import { contextWindow, costOf } from '../../src/model/catalog.js';
import { classifyFailure } from '../../src/model/failures.js';
import { Message } from '../../src/model/messages.js';
import { wellFormed } from '../../src/model/transcript.js';
import { NO_USAGE } from '../../src/protocol/usage.js';

test('parsing a message keeps its blocks byte for byte', () => {
  const json = '{"role":"assistant","content":[{"z":1,"__proto__":{"a":1},"type":"new_kind"}]}';
  expect(JSON.stringify(Message.parse(JSON.parse(json)))).toBe(json);
  expect(Message.safeParse({ role: 'user', content: [{ text: 'no type' }] }).success).toBe(false);
});

test.each([
  ['a\ud83d', 'a\ufffd'],
  ['\\\ude00😀', '\\\ufffd😀'],
  ['\\ud83d', '\\ud83d'],
])('only lone surrogates are replaced in %j', (given, expected) => {
  expect(wellFormed({ [given]: given })).toEqual({ [expected]: expected });
});

test.each([
  ['claude-haiku-5-5', 100_000, 0.0105, 1_000_000],
  ['claude-haiku-5-5', 200_000, 0.1025, 1_000_000],
  ['claude-haiku-4-5-20251001', 100_000, 0.105, 200_000],
  ['claude-opus-5-9', 100_000, null, 200_000],
])('%s with %i input tokens costs %s', (model, inputTokens, cost, window) => {
  expect(costOf(model, { inputTokens, outputTokens: 1000, cacheReadTokens: 0, cacheWriteTokens: 0 })).toBe(
    cost,
  );
  expect(contextWindow(model)).toBe(window);
});

test.each<[Record<string, string>, number | undefined]>([
  [{ 'retry-after': '1.5' }, 1500],
  [{ 'retry-after': '2', 'retry-after-ms': '250' }, 250],
  [{ 'retry-after': 'Thu, 01 Jan 2026 00:01:00 GMT' }, 60_000],
  [{ 'retry-after': 'Wed, 31 Dec 2025 00:00:00 GMT' }, undefined],
  [{ 'retry-after': '1e99' }, 86_400_000],
  [{ 'retry-after': '-1' }, undefined],
  [{ 'retry-after': 'soon' }, undefined],
])('the headers %j ask for a wait of %s ms', (headers, afterMs) => {
  vi.setSystemTime('2026-01-01T00:00:00Z');
  onTestFinished(() => void vi.useRealTimers());
  const error = APIError.generate(429, {}, 'Slow down', new Headers(headers));
  const failure = classifyFailure(error, { env: {}, model: 'm', streaming: false });
  expect(failure).toEqual({ type: 'retry', reason: expect.any(String), afterMs });
});

test.each([
  [422, 'true', 'retry'],
  [422, 'false', 'fatal'],
  [402, 'true', 'fatal'],
  [413, 'true', 'too_long'],
  [503, 'false', 'retry'],
])('%i with x-should-retry: %s is %s', (status, header, type) => {
  const error = APIError.generate(status, {}, 'Hm', new Headers({ 'x-should-retry': header }));
  expect(classifyFailure(error, { env: {}, model: 'm', streaming: false }).type).toBe(type);
});

test('every model that the SDK names has a price', () => {
  const types = createRequire(import.meta.url)
    .resolve('@anthropic-ai/sdk/resources/messages/messages')
    .replace(/js$/, 'd.ts');
  const models = /^export type Model = .*/m.exec(readFileSync(types, 'utf8'))![0].match(/claude-[\w-]+/g)!;
  expect(models.filter((model) => costOf(model, NO_USAGE) === null)).toEqual([]);
});

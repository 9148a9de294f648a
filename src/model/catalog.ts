import type { Usage } from '../protocol/usage.js';

export const DEFAULT_MODEL = 'claude-opus-5-5';

export type TokenCounts = Omit<Usage, 'cycles' | 'costUsd'>;

interface KnownModel {
  /** Prices are US dollars per million tokens. */
  input: number;
  output: number;
  cacheRead: number;
  /** A prompt over this many tokens multiplies every price of its request. */
  longPrompt?: { over: number; factor: number };
  contextWindow: number;
  adaptiveThinking: boolean;
}

// The SDK's types name the models but hold no prices. These are list prices of December 2026. Anthropic's model
// pages give a five-minute cache write as 1.25 times the input price. A cache read has no single multiplier: it is
// 0.1 on older models and less on newer ones. Read prices other than those of Opus 5.5, Opus 5 and Sonnet 5, Haiku 5.5's
// second tier, and the prices of Fable 5, Mythos, Opus 4 and Sonnet 4 are from other projects' copies of Anthropic's list.
const CACHE_WRITE_FACTOR = 1.25;

const LARGE = { contextWindow: 1_000_000, adaptiveThinking: true };
const SMALL = { contextWindow: 200_000, adaptiveThinking: false };

const MODELS = new Map<string, KnownModel>([
  ['claude-fable-5-2', { ...LARGE, input: 8, output: 40, cacheRead: 0.2 }],
  ['claude-mythos-5-2', { ...LARGE, input: 8, output: 40, cacheRead: 0.2 }],
  ['claude-fable-5-1', { ...LARGE, input: 10, output: 50, cacheRead: 0.25 }],
  ['claude-mythos-5-1', { ...LARGE, input: 10, output: 50, cacheRead: 0.25 }],
  ['claude-fable-5', { ...LARGE, input: 10, output: 50, cacheRead: 1 }],
  ['claude-mythos-5', { ...LARGE, input: 10, output: 50, cacheRead: 1 }],
  ['claude-opus-5-5', { ...LARGE, input: 4, output: 20, cacheRead: 0.2 }],
  ['claude-opus-5', { ...LARGE, input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-8', { ...LARGE, input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-7', { ...LARGE, input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-6', { ...LARGE, input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-opus-4-5', { ...SMALL, input: 5, output: 25, cacheRead: 0.5 }],
  ['claude-sonnet-5-5', { ...LARGE, input: 2, output: 10, cacheRead: 0.1 }],
  ['claude-sonnet-5', { ...LARGE, input: 2, output: 10, cacheRead: 0.2 }],
  ['claude-sonnet-4-6', { ...LARGE, input: 3, output: 15, cacheRead: 0.3 }],
  [
    'claude-haiku-5-5',
    { ...LARGE, input: 0.1, output: 0.5, cacheRead: 0.01, longPrompt: { over: 100_000, factor: 5 } },
  ],
  ['claude-haiku-4-5', { ...SMALL, input: 1, output: 5, cacheRead: 0.1 }],
]);

function find(model: string): KnownModel | undefined {
  return MODELS.get(model.replace(/-\d{8}$/, ''));
}

/** The list price of one request in US dollars, or null for a model that is not in the catalog. */
export function costOf(model: string, tokens: TokenCounts): number | null {
  const price = find(model);
  if (!price) return null;
  const { inputTokens, outputTokens, cacheReadTokens, cacheWriteTokens } = tokens;
  const promptTokens = inputTokens + cacheReadTokens + cacheWriteTokens;
  const factor = price.longPrompt && promptTokens > price.longPrompt.over ? price.longPrompt.factor : 1;
  const millionths =
    (inputTokens + cacheWriteTokens * CACHE_WRITE_FACTOR) * price.input +
    cacheReadTokens * price.cacheRead +
    outputTokens * price.output;
  return Math.round(millionths * factor * 1e3) / 1e9;
}

/** In tokens. An unknown model is taken to have the smallest window that a known one has. */
export function contextWindow(model: string): number {
  return (find(model) ?? SMALL).contextWindow;
}

/** Thinking counts as output, so the limit is generous where the model is known to allow it. */
export function defaultMaxTokens(model: string): number {
  return find(model) ? 64_000 : 8_192;
}

export function takesAdaptiveThinking(model: string): boolean {
  return find(model)?.adaptiveThinking ?? false;
}

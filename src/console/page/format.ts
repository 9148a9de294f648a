import { dollars } from '../../base/text.js';
import { roughDuration } from '../../base/time.js';
import type { Usage } from '../../protocol/usage.js';

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });

export function duration(ms: number): string {
  const seconds = Math.max(0, ms) / 1000;
  if (seconds < 1) return `${Math.round(seconds * 1000)}ms`;
  return seconds < 10 ? `${seconds.toFixed(1)}s` : roughDuration(ms);
}

export function cost({ costUsd }: Usage): string {
  return costUsd === null ? '–' : dollars(costUsd);
}

export function tokens(usage: Usage): string {
  return COMPACT.format(inputOf(usage) + usage.outputTokens);
}

/** The share of input that was read from the prompt cache. */
export function cached(usage: Usage): string {
  return `${Math.round((100 * usage.cacheReadTokens) / (inputOf(usage) || 1))}%`;
}

export function runLink(...runIds: string[]): string {
  return `#/runs/${runIds.map(encodeURIComponent).join('/')}`;
}

export function randomId(): string {
  return [...crypto.getRandomValues(new Uint8Array(5))]
    .map((byte) => byte.toString(16).padStart(2, '0'))
    .join('');
}

function inputOf({ inputTokens, cacheReadTokens, cacheWriteTokens }: Usage): number {
  return inputTokens + cacheReadTokens + cacheWriteTokens;
}

import type { Usage } from '../../protocol/usage.js';

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 });

export function duration(ms: number): string {
  const seconds = Math.max(0, ms) / 1000;
  if (seconds < 1) return `${Math.round(seconds * 1000)}ms`;
  return seconds < 10 ? `${seconds.toFixed(1)}s` : roughly(ms);
}

export function roughly(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m`;
  if (seconds < 36_000) return `${Math.floor(seconds / 3600)}h ${Math.floor(seconds / 60) % 60}m`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

export function cost({ costUsd }: Usage): string {
  return costUsd === null ? '–' : `$${costUsd.toFixed(costUsd < 1 ? 3 : 2)}`;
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

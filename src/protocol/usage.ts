import * as z from 'zod';

export const Usage = z.object({
  /** Model calls. */
  cycles: z.number(),
  /** Input tokens that were neither read from the prompt cache nor written to it. */
  inputTokens: z.number(),
  outputTokens: z.number(),
  cacheReadTokens: z.number(),
  cacheWriteTokens: z.number(),
  /** US dollars at list price, or null once a model with no known price has been used. */
  costUsd: z.number().nullable(),
});
export type Usage = z.infer<typeof Usage>;

export const NO_USAGE: Usage = {
  cycles: 0,
  inputTokens: 0,
  outputTokens: 0,
  cacheReadTokens: 0,
  cacheWriteTokens: 0,
  costUsd: 0,
};

export function addUsage(a: Usage, b: Usage): Usage {
  return {
    cycles: a.cycles + b.cycles,
    inputTokens: a.inputTokens + b.inputTokens,
    outputTokens: a.outputTokens + b.outputTokens,
    cacheReadTokens: a.cacheReadTokens + b.cacheReadTokens,
    cacheWriteTokens: a.cacheWriteTokens + b.cacheWriteTokens,
    costUsd: a.costUsd === null || b.costUsd === null ? null : roundCost(a.costUsd + b.costUsd),
  };
}

export function usageSince(before: Usage, now: Usage): Usage {
  return addUsage(now, {
    cycles: -before.cycles,
    inputTokens: -before.inputTokens,
    outputTokens: -before.outputTokens,
    cacheReadTokens: -before.cacheReadTokens,
    cacheWriteTokens: -before.cacheWriteTokens,
    costUsd: before.costUsd === null ? null : -before.costUsd,
  });
}

export function totalTokens(usage: Usage): number {
  return usage.inputTokens + usage.outputTokens + usage.cacheReadTokens + usage.cacheWriteTokens;
}

/** Keeps floating-point dust out of totals that people read. */
function roundCost(dollars: number): number {
  return Math.round(dollars * 1e9) / 1e9;
}

import { plural } from '../base/text.js';
import type { Checkpoint, Stop } from '../protocol/checkpoint.js';
import { parentOf } from '../protocol/lineage.js';
import type { RunOptions } from '../protocol/run.js';
import { totalTokens } from '../protocol/usage.js';
import { spentAt } from './spending.js';
import type { StoredRun } from './stored-run.js';

/** A budget is the whole tree's. Model calls that are under way are not counted until they finish. */
export async function overBudget(
  run: StoredRun,
  from: Checkpoint,
  options: RunOptions,
): Promise<Stop | undefined> {
  const { maxCycles, maxTotalTokens, maxCost } = options;
  if ((maxCycles ?? maxTotalTokens ?? maxCost) === undefined) return undefined;
  const usage = parentOf(run.id) ? await spentAt(run.root, await run.root.latestCheckpoint()) : from.usage;
  const { cycles, costUsd } = usage;

  if (maxCycles !== undefined && cycles >= maxCycles) {
    return {
      reason: 'max_cycles',
      detail: `The run has used its ${plural(maxCycles, 'cycle')}. Resume with a higher --max-cycles.`,
    };
  }
  if (maxTotalTokens !== undefined && totalTokens(usage) >= maxTotalTokens) {
    return {
      reason: 'max_total_tokens',
      detail: `The run has used its ${plural(maxTotalTokens, 'token')}. Resume with a higher --max-total-tokens.`,
    };
  }
  if (maxCost !== undefined && costUsd !== null && costUsd >= maxCost) {
    return {
      reason: 'max_cost',
      detail: `The run has reached its limit of $${maxCost}. Resume with a higher --max-cost.`,
    };
  }
  return undefined;
}

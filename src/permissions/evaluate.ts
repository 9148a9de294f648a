import type { Decision } from '../protocol/decision.js';
import { finishesWithin } from '../base/deadline.js';
import { byLimit } from './findings.js';
import { PastLimit, TIME_LIMIT_MS } from './limits.js';
import type { GatedCall } from './match.js';
import { judgeLine } from './shell/judge.js';
import { type Policy, Walk } from './walk.js';

/** The first rule that matches decides. Reads nothing but its arguments, and runs nothing. */
export function evaluate(call: GatedCall, policy: Policy): Decision {
  const { tool, args, context } = call;
  const walk = new Walk(policy, context);
  let decision: Decision | undefined;
  try {
    finishesWithin(TIME_LIMIT_MS, () => {
      decision =
        tool === 'Bash' && typeof args.cmd === 'string'
          ? judgeLine(call, args.cmd, walk)
          : walk.judge(tool, args);
    });
  } catch (error) {
    if (error instanceof PastLimit) return byLimit(error.message);
    throw error;
  }
  return decision ?? byLimit('is too costly to check', walk.current);
}

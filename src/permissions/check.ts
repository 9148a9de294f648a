import { homedir } from 'node:os';
import { resolve } from 'node:path';
import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import type { Decision } from '../protocol/decision.js';
import type { JsonObject } from '../protocol/json.js';
import { evaluate } from './evaluate.js';
import { oneLine } from './findings.js';
import { type Context, Rule } from './rule.js';
import { disk } from './surroundings.js';

export interface PermissionOptions {
  /** As in the `permissions` setting. */
  rules: unknown;
  workspace: string;
  /** What `~` and `$HOME` mean. The default is this user's home folder. */
  home?: string;
}

/**
 * What these rules, the built-in ones and the default say about a call, and why. It follows links on the disk, but reads
 * no settings and runs nothing, so a delegate rule gives ask, with its program in `rule.to`. Throws `invalid_rule`.
 */
export function evaluatePermissions(
  { tool, args, context = 'thread' }: { tool: string; args: JsonObject; context?: Context },
  { rules, workspace, home = homedir() }: PermissionOptions,
): Decision {
  const parsed = z.array(Rule, 'expected a list of rules').safeParse(rules);
  if (!parsed.success) {
    const faults = parsed.error.issues.map(({ path, message }) =>
      oneLine(`${['rules', ...path].join('.')}: ${message}`),
    );
    throw new HoldfastError(
      'invalid_rule',
      `The permission rules are invalid. ${faults.slice(0, 5).join('; ')}`,
    );
  }
  return evaluate(
    { tool, args, context },
    {
      rules: parsed.data.map((rule, index) => ({ rule, index })),
      world: { ...disk(), workspace: resolve(workspace), home, readable: [], steering: [], hasCdPath: false },
      consult: () => ({ action: 'ask', detail: 'was not run' }),
    },
  );
}

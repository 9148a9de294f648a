// Scripts and hooks call this often, so it imports no more than a decision needs.
import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { decide } from '../../permissions/gate.js';
import type { Context } from '../../permissions/rule.js';
import { parseArguments } from '../../permissions/text-format.js';
import type { Decision } from '../../protocol/decision.js';
import type { JsonFlag } from '../flags.js';
import { parseArgs } from '../json-flag.js';
import { print, printJson } from '../output.js';
import { takeLateFlags } from './permissions-flags.js';

export interface TestFlags extends JsonFlag {
  context?: Context;
  settingsFile?: string;
  args?: string;
}

const EXIT_CODES = { allow: 0, ask: 1, reject: 2 };

export async function test(
  call: { tool: string; words: string[] },
  early: TestFlags,
  env: Environment,
): Promise<void> {
  const { tool } = call;
  if (tool.trim() === '') throw new HoldfastError('invalid_input', 'Name a tool, such as Bash.');
  const late = takeLateFlags(call.words, 'json');
  const { json, context = 'thread', settingsFile } = { ...early, ...late.flags };
  const typed = parseArguments(late.words);
  // `true` and `false` are programs too.
  if (tool === 'Bash' && typeof typed.cmd === 'boolean') typed.cmd = String(typed.cmd);
  const args = { ...parseArgs(early.args ?? '{}'), ...typed };

  const options = { env, workspace: process.cwd(), settingsFile, runId: 'permissions-test' };
  const decision = await decide({ tool, args, context }, options);
  process.exitCode = EXIT_CODES[decision.action];
  if (json) return printJson({ tool, arguments: args, context, ...decision });
  print(...[`tool: ${tool}`, `arguments: ${JSON.stringify(args)}`, ...explain(decision)].map(visibleLine));
}

function explain({ action, matchedRule, source, reason, message, parts = [] }: Decision): string[] {
  return [
    `action: ${action}`,
    `matched-rule: ${matchedRule ?? 'none'}`,
    `source: ${source}`,
    `reason: ${reason}`,
    ...(message ? [`message: ${message.trimEnd()}`] : []),
    ...(parts.length > 1
      ? ['parts:', ...parts.map((part) => `  ${part.action.padEnd(6)}  ${part.text}  (${part.reason})`)]
      : []),
  ];
}

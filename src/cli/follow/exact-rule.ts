import { resolvePath } from '../../base/paths.js';
import { escapeRegex } from '../../base/text.js';
import type { Rule } from '../../permissions/rule.js';
import type { PendingRequest } from '../../protocol/status.js';

const FILE_TOOLS = ['Read', 'edit_file', 'create_file'];

/** A tool's name is a glob in a rule, and a dot in a key reaches into an object. */
const PLAIN_NAME = /^[\w-]+$/;

/** What a pattern would not take literally: a wildcard, a regex, or a folder to expand. */
const SPECIAL = /\*|^[~$]|^\/.*\/$/s;

/**
 * The narrowest rule that allows a call, or for a file tool its file. There is none for a call that holds a list
 * or an object, since a condition on one also matches every larger one.
 */
export function exactRule(
  { tool, args }: Pick<PendingRequest, 'tool' | 'args'>,
  folders: { cwd: string; home: string },
): Rule | undefined {
  // Absolute, because the user's rules hold in every workspace.
  const pinned =
    FILE_TOOLS.includes(tool) && typeof args.path === 'string'
      ? { path: resolvePath(args.path, folders) }
      : args;
  const entries = Object.entries(pinned);
  const isFlat = entries.every(
    ([key, value]) => PLAIN_NAME.test(key) && key !== '__proto__' && isScalar(value),
  );
  if (!PLAIN_NAME.test(tool) || !isFlat) return undefined;
  const matches = Object.fromEntries(entries.map(([key, value]) => [key, literal(value)]));
  return entries.length === 0 ? { tool, action: 'allow' } : { tool, matches, action: 'allow' };
}

/** What the rule allows besides this call. The language cannot say that an argument must be absent. */
export function reachOf({ tool, matches }: Rule): string {
  if (FILE_TOOLS.includes(tool)) return `It allows any ${tool} call on this file, in every run.`;
  if (tool === 'Bash' && !matches?.cwd) return 'It allows this command in any folder, in every run.';
  return 'It holds in every run, and does not limit arguments that it does not name.';
}

function isScalar(value: unknown): boolean {
  return value === null || typeof value !== 'object';
}

function literal(value: unknown): unknown {
  if (typeof value !== 'string' || !SPECIAL.test(value)) return value;
  return `/^${escapeRegex(value).replaceAll('\n', '\\n')}$/`;
}

import type { Redirection } from 'unbash';
import { type Folders, pathsFrom } from './folders.js';
import { pathValue } from './words.js';

/** A file that a redirection opens. */
export interface Target {
  text: string;
  reads: boolean;
  writes: boolean;
  /** Each absolute path that it may be. Undefined if only the running shell can tell. */
  paths: string[] | undefined;
}

const DESCRIPTOR = /^(\d+-?|-)$/;
const FREE_FILE = /^\/dev\/(null|stdout|stderr|fd\/[12])$/;

/** Whether a redirection only discards output, or joins descriptors. */
export function isFree(redirection: Redirection): boolean {
  if (redirection.type !== 'Redirect' || !redirection.target) return false;
  const value = pathValue(redirection.target, undefined) ?? '';
  return FREE_FILE.test(value) || (redirection.operator.endsWith('&') && DESCRIPTOR.test(value));
}

export function targetOf(
  redirection: Redirection,
  { folders, home }: { folders: Folders; home: string | undefined },
): Target[] {
  if (redirection.type !== 'Redirect' || isFree(redirection)) return [];
  const { operator, target } = redirection;
  // A process substitution is a pipe, and its commands are parts of their own.
  if (target?.parts?.length === 1 && target.parts[0]?.type === 'ProcessSubstitution') return [];
  const path = target && pathValue(target, home);
  // Bash expands the word after `>&` a second time.
  const expandsAgain = operator === '>&' && /[^\w./-]/.test(path ?? '');
  const paths = expandsAgain ? undefined : pathsFrom(folders, path);
  return [
    {
      text: `${operator} ${target?.text ?? ''}`,
      reads: operator.includes('<'),
      writes: operator.includes('>'),
      paths,
    },
  ];
}

// Which files a sandbox may read and write. Processes and the built-in file tools are held to this one description.
import { readlinkSync } from 'node:fs';
import { relative } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import { isInside } from '../base/paths.js';
import { hasSteeringName } from '../permissions/steering.js';

/** Real, absolute paths. All else can be read, and not written. */
export interface Boundary {
  workspace: string;
  /** The workspace, and the run's private folder. */
  writable: string[];
  /** Within those, what steers the agent or would run outside the sandbox. */
  readOnly: string[];
  hidden: string[];
  /** Within what is hidden. */
  readable: string[];
}

const HIDDEN = "it is hidden, as the usual places for secrets and Holdfast's own state are";

/** The deepest folder that says anything about a path decides. The worker's /proc has its environment. */
export function isHidden({ hidden, readable, writable }: Boundary, path: string): boolean {
  const depthIn = (folders: string[]): number =>
    Math.max(-1, ...folders.filter((folder) => isInside(folder, path)).map(({ length }) => length));
  const depth = depthIn([...hidden, '/proc']);
  return depth >= 0 && depth >= depthIn([...readable, ...writable]);
}

export function requireReadable(boundary: Boundary | undefined, path: string): void {
  if (boundary && isHidden(boundary, path)) throw blocked(`reading ${path}: ${HIDDEN}`);
}

export function requireWritable(boundary: Boundary | undefined, path: string): void {
  if (!boundary) return;
  const { workspace, writable, readOnly } = boundary;
  if (isHidden(boundary, path)) throw blocked(`writing ${path}: ${HIDDEN}`);
  if (!writable.some((folder) => isInside(folder, path)))
    throw blocked(`writing ${path}: only the workspace and $TMPDIR can be written`);
  if (
    readOnly.some((place) => isInside(place, path)) ||
    (isInside(workspace, path) && hasSteeringName(relative(workspace, path)))
  )
    throw blocked(`writing ${path}: it steers the agent, or could run outside the sandbox`);
}

/** A sandboxed process may put a link in a folder's place between the check of a path and its use. */
export function requireOpenedAt(file: number, path: string): void {
  if (readlinkSync(`/proc/self/fd/${file}`) !== path)
    throw blocked(`${path}: it was moved while it was being opened`);
}

/** The kernel says only that a file is read-only or missing, so the reason is worked out from what a command printed. */
export function explainOutput(output: string, hidden: string[]): string[] {
  const denials = output
    .split('\n')
    .filter((line) => /No such file|Permission denied|ENOENT|EACCES/i.test(line));
  const unread = hidden.filter((path) => denials.some((line) => line.includes(path)));
  const unwritten =
    /Read-only file system|Device or resource busy|EROFS|(AGENTS?|CLAUDE)\.md: Is a directory/i.test(output);
  const unreached =
    /Failed to connect to|ECONNREFUSED|Could not resolve host|Network is unreachable|EAI_AGAIN/.test(output);
  return [
    ...(unreached
      ? [
          'any connection that did not go through its proxy: it has no network of its own but a private loopback',
        ]
      : []),
    ...unread.map((path) => `reading ${path}: ${HIDDEN}`),
    ...(unwritten
      ? [
          'a write: only the workspace and $TMPDIR can be written, and not the files there that steer the agent',
        ]
      : []),
  ];
}

export function blockedText(what: string): string {
  return `The sandbox blocked ${what}.`;
}

function blocked(what: string): HoldfastError {
  return new HoldfastError('blocked', blockedText(what));
}

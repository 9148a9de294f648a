// Equal runs in different folders name different paths. These functions take that difference away.
import { escapeRegex } from '../base/text.js';
import { isSurroundings, type ContentBlock } from '../model/messages.js';

const WORKSPACE = '<workspace>';

/** Where a call's whole output was saved, which is another place for every call. */
const SAVED_OUTPUT = /(?<=\[Shortened: \d+ bytes are left out here\.) Read or search them in [^\n]+(?=\]\n)/g;

/** The workspaces that a conversation was told of, the oldest first. */
export function workspacesIn(messages: readonly { role: string; content: ContentBlock[] }[]): string[] {
  return messages
    .flatMap(({ role, content }) => (role === 'user' ? content.filter(isSurroundings) : []))
    .flatMap(({ text }) => /^Workspace: (.+)$/m.exec(String(text))?.[1] ?? []);
}

/** A JSON value with `to` for each of `folders`. Only whole paths count: `/app` is not in `/apple` or `src/app`. */
export function moved<T>(value: T, folders: readonly string[], to: string): T {
  const paths = folders
    .filter((folder) => folder.length > 1)
    .sort((first, second) => second.length - first.length)
    .map(escapeRegex);
  if (paths.length === 0) return value;
  const named = new RegExp(`(?<![\\p{L}\\p{N}_.~*])(?:${paths.join('|')})(?!\\.?[\\p{L}\\p{N}_-])`, 'gu');
  return mapTexts(value, (text) => text.replace(named, () => to));
}

/** A JSON value as it would be in any workspace. */
export function portable<T>(value: T, workspaces: readonly string[]): T {
  const unsaved = mapTexts(value, (text) => text.replace(SAVED_OUTPUT, ''));
  return moved(unsaved, workspaces, WORKSPACE);
}

function mapTexts<T>(value: T, change: (text: string) => string): T {
  if (value === undefined) return value;
  const json = JSON.stringify(value, (_key, part: unknown) =>
    typeof part === 'string' ? change(part) : part,
  );
  return JSON.parse(json) as T;
}

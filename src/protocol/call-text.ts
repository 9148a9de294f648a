// A call's arguments as a person reads them before answering, the same in a terminal and in Temporal's UI.
import { diffArrays } from 'diff';
import { escapeUnits, visible } from '../base/text.js';
import type { JsonObject } from './json.js';
import type { PendingRequest } from './status.js';

/** A diff costs about lines times edits. Past either limit, all the old lines are shown and then all the new. */
const MAX_DIFF_LINES = 20_000;
const MAX_DIFF_EDITS = 400;

// What would pass for something else: odd spaces, blank letters, our two marks, and text that reads as an escape.
const DECEPTIVE = /[^\P{Zs} ]|[\p{Default_Ignorable_Code_Point}\u2800⇥␣]|\\(?=u[\da-f]{4})/giu;

export interface Line {
  sign: ' ' | '-' | '+';
  text: string;
}

/** All of its text is safe to show, and holds no line break. */
export type Field = { label: string; value: string } | { label: string; lines: Line[] };

export function fieldsOf({
  tool,
  args,
  shortened,
}: Pick<PendingRequest, 'tool' | 'args' | 'shortened'>): Field[] {
  const { old_str: before, new_str: after, ...rest } = args;
  // A diff of two previews would show changes that are not there.
  if (tool !== 'edit_file' || shortened || typeof before !== 'string' || typeof after !== 'string')
    return plainFields(args);
  const label = rest.replace_all === true ? 'change, at every match' : 'change';
  return [...plainFields(rest), { label, lines: diffLines(before, after) }];
}

/** One line, which no other text is shown as: every `\uXXXX` in it stands for one UTF-16 unit. */
export function exactLine(text: string): string {
  const spelt = visible(text.replace(DECEPTIVE, escapeUnits)).replaceAll('\n', escapeUnits);
  const end = spelt.search(/(?<! ) *$/);
  return (spelt.slice(0, end) + '␣'.repeat(spelt.length - end)).replaceAll('\t', '⇥   ');
}

function plainFields(args: JsonObject): Field[] {
  return Object.entries(args).map(([key, value]) => {
    const label = /^[\w.-]+$/.test(key) ? key : exactJson(key);
    if (typeof value !== 'string') return { label, value: exactJson(value) };
    if (value.includes('\n'))
      return { label, lines: value.split('\n').map((line) => ({ sign: ' ', text: exactLine(line) })) };
    return { label: value === '' || isJson(value) ? `${label} (text)` : label, value: exactLine(value) };
  });
}

/** JSON doubles a backslash itself, so its escapes are unambiguous already. */
function exactJson(value: unknown): string {
  return visible(
    JSON.stringify(value).replace(DECEPTIVE, (found) => (found === '\\' ? found : escapeUnits(found))),
  );
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** No unchanged line is left out, since those are what picks the place in the file. */
function diffLines(before: string, after: string): Line[] {
  const [old, fresh] = [before.split('\n'), after === '' ? [] : after.split('\n')];
  const isSmall = old.length + fresh.length <= MAX_DIFF_LINES;
  const changes = (isSmall ? diffArrays(old, fresh, { maxEditLength: MAX_DIFF_EDITS }) : undefined) ?? [
    { value: old, added: false, removed: true },
    { value: fresh, added: true, removed: false },
  ];
  const lines = changes.flatMap(({ value, added, removed }) =>
    value.map((text): Line => ({ sign: added ? '+' : removed ? '-' : ' ', text })),
  );
  return markSpacing(lines);
}

/** Where a line changes only in its white space, every space is drawn. */
function markSpacing(lines: Line[]): Line[] {
  const ink = (text: string): string => text.replace(/\s/g, '');
  const side = (wanted: Line['sign']): string[] =>
    lines.filter(({ sign }) => sign === wanted).map(({ text }) => text);
  const [removed, added] = [new Set(side('-')), side('+')];
  const removedInk = new Set([...removed].map(ink));
  const respaced = new Set(added.filter((text) => !removed.has(text) && removedInk.has(ink(text))).map(ink));
  return lines.map(({ sign, text }) => {
    const shown = exactLine(text);
    const drawn = sign !== ' ' && respaced.has(ink(text));
    return { sign, text: drawn ? shown.replace(/⇥ {3}| /g, (gap) => (gap === ' ' ? '␣' : gap)) : shown };
  });
}

export const ANSWERED = { approve: 'approved', reject: 'rejected', expire: 'expired' };

// Changes the list of rules in the text of a settings file, and as little else as it can.
import { createScanner, getNodeValue, type Node } from 'jsonc-parser';
import { visible } from '../base/text.js';
import { Rule } from '../permissions/rule.js';
import { formatRule } from '../permissions/text-format.js';
import { parseJsonc, propertiesOf, type Source } from './jsonc.js';

/** A rule as written, with the lines above it and the rest of its last line. */
interface Entry {
  above: string;
  json: string;
  beside: string;
}

interface OldEntry extends Entry {
  identity: string;
}

/** The source must be valid settings. */
export function spliceRules(source: Source, rules: readonly Rule[]): string {
  const { text } = source;
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
  const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const root = parseJsonc(source);
  if (!root) {
    const comments = text.trim() === '' ? '' : text.trimEnd() + newline;
    return spliceRules({ ...source, text: `${comments}{}${newline}` }, rules);
  }
  const properties = propertiesOf(root);
  const list = properties.find(({ name }) => /^(amp\.)?permissions$/.test(name))?.value;
  if (!list) {
    const key = properties.some(({ name }) => name.startsWith('amp.')) ? 'amp.permissions' : 'permissions';
    const [before, after] = [text.slice(0, root.offset + 1), text.slice(root.offset + 1)];
    const separator = (properties.length > 0 ? ',' : '') + (/^[\r\n]/.test(after) ? '' : newline);
    return spliceRules(
      { ...source, text: `${before}${newline}${step}"${key}": []${separator}${after}` },
      rules,
    );
  }

  const { opening, entries, closing, trailingComma } = dissect(text, list);
  const margin = /[\r\n]([ \t]*)$/.exec(entries[0]?.above ?? '')?.[1] ?? step + step;
  const arranged = arrange(entries, rules);
  const lines = arranged.entries.map(({ above, json, beside }, at) => {
    const comma = trailingComma || at < rules.length - 1 ? ',' : '';
    return (arranged.orphans[at] ?? '') + onNewLine(above, newline + margin) + json + comma + beside;
  });
  const body =
    opening + lines.join('') + (arranged.orphans[rules.length] ?? '') + onNewLine(closing, newline + step);
  return `${text.slice(0, list.offset)}[${body.trim() === '' ? '' : body}]${text.slice(list.offset + list.length)}`;
}

function onNewLine(text: string, lineStart: string): string {
  return /^[\r\n]/.test(text) ? text : lineStart + text.trimStart();
}

function dissect(
  text: string,
  list: Node,
): { opening: string; entries: OldEntry[]; closing: string; trailingComma: boolean } {
  const nodes = list.children ?? [];
  const gapBefore = (at: number): Gap => {
    const previous = nodes[at - 1];
    const start = previous ? previous.offset + previous.length : list.offset + 1;
    return splitGap(text.slice(start, nodes[at]?.offset ?? list.offset + list.length - 1));
  };
  const entries = nodes.map((node, at) => ({
    above: gapBefore(at).below,
    json: text.slice(node.offset, node.offset + node.length),
    beside: gapBefore(at + 1).beside,
    identity: formatRule(Rule.parse(getNodeValue(node))),
  }));
  const last = gapBefore(nodes.length);
  return { opening: gapBefore(0).beside, entries, closing: last.below, trailingComma: last.comma };
}

/** The spaces and comments between two values, cut where the first one's line ends. */
interface Gap {
  beside: string;
  below: string;
  comma: boolean;
}

function splitGap(text: string): Gap {
  const gap = { beside: '', below: '', comma: false };
  const scanner = createScanner(text);
  while (scanner.getPosition() < text.length) {
    scanner.scan();
    const token = text.slice(scanner.getTokenOffset(), scanner.getPosition());
    if (token === ',') gap.comma = true;
    else if (gap.below !== '' || /^[\r\n]/.test(token)) gap.below += token;
    else gap.beside += token;
  }
  return { ...gap, beside: gap.beside.trimEnd() };
}

/**
 * A rule that stays keeps its text and comments, wherever it moves. The comments above one that goes may head
 * a section or describe its replacement, so they stay in place.
 */
function arrange(old: OldEntry[], rules: readonly Rule[]): { entries: Entry[]; orphans: string[] } {
  const unused = new Map<string, Entry[]>(old.map(({ identity }) => [identity, []]));
  for (const entry of old) unused.get(entry.identity)?.push(entry);
  // From the end, so that a copy put in front does not take the comments of the original.
  const entries = rules
    .toReversed()
    .map((rule) => unused.get(formatRule(rule))?.pop() ?? { above: '', json: oneLine(rule), beside: '' })
    .reverse();

  const places = new Map(entries.map((entry, at) => [entry, at]));
  const orphans: string[] = [];
  let next = 0;
  for (const entry of old) {
    const place = places.get(entry);
    if (place === undefined) orphans[next] = (orphans[next] ?? '') + entry.above.trimEnd();
    else next = place + 1;
  }
  return { entries, orphans };
}

function oneLine(rule: Rule): string {
  return visible(JSON.stringify(rule, null, 1).replace(/\n */g, ' '));
}

// Reads the Markdown files that people write for an agent: AGENTS.md, SKILL.md and subagents.
import { readFile, stat } from 'node:fs/promises';
import { decodeText } from '../base/encoding.js';
import { HoldfastError } from '../base/errors.js';

const MAX_KILOBYTES = 256;
const MAX_FRONT_MATTER = 16_000;
const FRONT_MATTER = /^\s*---[^\S\n]*\n((?:.*\n)*?)---[^\S\n]*(?:\n|$)/;
const FIELD = /^([\w-]+)[^\S\n]*:([^]*)$/;
/** A quote, a block, a list or a comment. Any other value is plain text, and may hold colons. */
const NEEDS_YAML = /^\s*(["'|>[#]|-\s)/;

export type Fields = ReadonlyMap<string, string | string[]>;

export interface Markdown {
  fields: Fields;
  body: string;
}

/** Throws the reason why the file cannot be used. */
export async function readMarkdown(path: string): Promise<Markdown> {
  const text = await readText(path);
  const [whole = '', head = ''] = FRONT_MATTER.exec(text) ?? [];
  if (head.length > MAX_FRONT_MATTER)
    throw unusable(`Its front matter is over ${MAX_FRONT_MATTER} characters.`);

  // Field by field, since much front matter is not quite YAML, and one fault should not spoil the rest.
  const fields = new Map<string, string | string[]>();
  for (const entry of head.replace(/^#.*\n/gm, '').split(/\n(?=[\w-]+[^\S\n]*:)/)) {
    const [, key, value = ''] = FIELD.exec(entry.trimStart()) ?? [];
    if (key) fields.set(key.toLowerCase(), await valueOf(value));
  }
  // With no field between them, the two lines are horizontal rules.
  return { fields, body: text.slice(fields.size > 0 ? whole.length : 0).trim() };
}

export function textOf(fields: Fields, key: string): string {
  return [fields.get(key) ?? []].flat().join(' ').replace(/\s+/g, ' ').trim();
}

export function isSet(fields: Fields, key: string): boolean {
  return /^(true|yes|on)$/i.test(textOf(fields, key));
}

/** From a YAML list, or from text with commas. Those in braces belong to a glob. */
export function listOf(fields: Fields, key: string): string[] | undefined {
  const value = fields.get(key);
  if (!value) return undefined;
  if (Array.isArray(value)) return value;
  const items = value.replace(/^\[(.*)\]$/, '$1').match(/(?:\{[^{}]*\}|[^,])+/g) ?? [];
  return items.map((item) => item.trim().replace(/^(- )?["']?|["']$/g, '')).filter((item) => item !== '');
}

async function readText(path: string): Promise<string> {
  const stats = await stat(path);
  if (!stats.isFile()) throw unusable('It is not a regular file.');
  if (stats.size > MAX_KILOBYTES * 1024) throw unusable(`It is over ${MAX_KILOBYTES} KB. Split it.`);
  // Some files of the kernel's claim to be empty and never end.
  const text = stats.size === 0 ? '' : decodeText(await readFile(path))?.text;
  if (text === undefined || text.includes('\0'))
    throw unusable('It is not text in UTF-8 or UTF-16. Save it as UTF-8.');
  return text.replace(/\r\n?|[\u2028\u2029]/g, '\n');
}

async function valueOf(written: string): Promise<string | string[]> {
  if (NEEDS_YAML.test(written)) {
    // In the bundled CLI, a CommonJS package that is imported lazily has only its default export.
    const { parseDocument, isScalar, isSeq } = (await import('yaml')).default;
    const document = parseDocument(`value: ${written}\n`, { schema: 'failsafe' });
    const node = document.errors.length === 0 ? document.get('value', true) : undefined;
    if (isScalar(node)) return String(node.value);
    if (isSeq(node)) return node.items.filter(isScalar).map(({ value }) => String(value));
  }
  const lines = written.replace(/\s#\s.*/g, '').replace(/^\s*[|>][+-]?\n/, '');
  return lines
    .trim()
    .split('\n')
    .join(/^\s*- /.test(lines) ? ',' : ' ');
}

function unusable(reason: string): HoldfastError {
  return new HoldfastError('invalid_markdown', reason);
}

import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document } from 'yaml';
import type * as z from 'zod';
import { toDotPath } from 'zod/v4/core';
import { messageOf, type HoldfastError } from '../base/errors.js';
import { readNamedText } from '../base/named-file.js';
import { shorten } from '../base/text.js';
import { isJsonObject, type JsonObject } from '../protocol/json.js';
import { invalidKit, type Kit, type Spec } from './kit.js';
import { V1 } from './v1.js';
import { Args, V2 } from './v2.js';

const FAULTS_SHOWN = 20;
const MAX_FILES = 1000;
const ARGUMENT = /\$\{\{\s*kit\.args\.([\w-]+)\s*\}\}/g;

interface Source {
  file: string;
  document: Document;
  lines: LineCounter;
  value: JsonObject;
}

/** Reads a folder, or its spec file, and runs nothing. Throws `invalid_kit`, with a line for each fault. */
export async function readKit(path: string): Promise<Kit> {
  const file = specFileOf(resolve(path));
  const text = await readNamedText({ user: 'A kit', file, mebibytes: 1 });
  const written = parse(file, text);
  const version = versionOf(written);

  const args = new Map(Object.entries(Args.safeParse(written.value.args).data ?? {}));
  const filled = text.replace(ARGUMENT, (whole, name: string) => args.get(name)?.default ?? whole);
  const spec = validate(version === '1' ? V1 : V2, filled === text ? written : parse(file, filled));
  const folder = dirname(file);
  const missingArgs = [...args].flatMap(([name, { required }]) => (required ? [name] : []));
  return { ...spec, folder, version, missingArgs, files: filesIn(join(folder, 'files')) };
}

function specFileOf(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return path;
  // Version 3 names its file after the kit.
  const file = ['spec.yaml', 'spec.yml', `${basename(path)}.yaml`]
    .map((name) => join(path, name))
    .find(existsSync);
  if (file) return file;
  throw invalidKit([
    `${path} is no kit: ${existsSync(path) ? 'it has no spec.yaml' : 'there is no such folder'}.`,
  ]);
}

function parse(file: string, text: string): Source {
  const lines = new LineCounter();
  let value: unknown;
  let document: Document;
  try {
    document = parseDocument(text, {
      schema: 'failsafe',
      customTags: ['null'],
      merge: true,
      lineCounter: lines,
      prettyErrors: false,
    });
    // A field with no value is one that is not given.
    if (document.errors.length === 0) value = document.toJS({ reviver: (_key, part) => part ?? undefined });
  } catch (error) {
    throw invalidKit([`${file}: ${shorten(messageOf(error), 200)}`]);
  }
  const [error] = document.errors;
  if (error)
    throw invalidKit([
      `${file}:${lines.linePos(error.pos[0]).line}: this is not YAML: ${shorten(error.message, 200)}`,
    ]);
  if (!isJsonObject(value))
    throw invalidKit([`${file}:1: expected a map of fields, beginning with schemaVersion: "1" or "2"`]);
  return { file, document, lines, value };
}

function versionOf(source: Source): '1' | '2' {
  const { schemaVersion, sandbox } = source.value;
  const refuse = (field: string, cause: string): HoldfastError => invalidKit([fault(source, [field], cause)]);
  if (schemaVersion === '1') return '1';
  if (schemaVersion === '3')
    throw refuse(
      'schemaVersion',
      'this is a version 3 kit, which is built from a Dockerfile. Holdfast reads versions 1 and 2',
    );
  if (schemaVersion !== '2')
    throw refuse('schemaVersion', schemaVersion === undefined ? 'is missing' : 'expected "1" or "2"');

  const drafted = ['caps', 'agentContext', 'publishedPorts'].find((field) => field in source.value);
  const oldEntrypoint = isJsonObject(sandbox) && isJsonObject(sandbox.entrypoint);
  if (!drafted && !oldEntrypoint) return '2';
  throw refuse(
    drafted ?? 'sandbox',
    'this is the abandoned draft of version 2, which Docker no longer reads. The final one has permissions.network for caps.network, ' +
      'setup for commands, agentInstructions for agentContext, ports for publishedPorts, and a list as entrypoint',
  );
}

function validate(schema: z.ZodType<Spec>, source: Source): Spec {
  const parsed = schema.safeParse(source.value, { reportInput: true });
  if (parsed.success) return parsed.data;
  const unknown = `is no field of a version ${String(source.value.schemaVersion)} kit`;
  const faults = parsed.error.issues.flatMap((issue): [PropertyKey[], string][] => {
    if (issue.code === 'unrecognized_keys') return issue.keys.map((key) => [[...issue.path, key], unknown]);
    return [
      [issue.path, issue.code !== 'custom' && issue.input === undefined ? 'is missing' : issue.message],
    ];
  });
  throw invalidKit(faults.slice(0, FAULTS_SHOWN).map(([path, cause]) => fault(source, path, cause)));
}

/** At the field's own line, or that of the nearest field around it. */
function fault({ file, document, lines }: Source, path: PropertyKey[], cause: string): string {
  let node: unknown = document.contents;
  let offset = 0;
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const item: unknown = isSeq(node) && typeof step === 'number' ? node.items[step] : pair?.key;
    if (!isNode(item)) break;
    offset = item.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return `${file}:${lines.linePos(offset).line}: ${shorten(toDotPath(path), 200)}: ${cause}`;
}

function filesIn(folder: string): string[] {
  const entries = ['home', 'workspace']
    .filter((place) => existsSync(join(folder, place)))
    .flatMap((place) => readdirSync(join(folder, place), { recursive: true, withFileTypes: true }))
    .filter((entry) => !entry.isDirectory());
  const odd = entries.find((entry) => !entry.isFile());
  if (odd)
    throw invalidKit([
      `${join(odd.parentPath, odd.name)} is not a regular file. A kit's files may not lead out of it.`,
    ]);
  if (entries.length > MAX_FILES) throw invalidKit([`${folder} has over ${MAX_FILES} files.`]);
  return entries.map(({ parentPath, name }) => relative(folder, join(parentPath, name))).sort();
}

// git-internal's ContextSnapshot. Its reader refuses unknown fields, so there are no extras.
import { createHash } from 'node:crypto';
import { sha256 } from '../base/hash.js';
import { plural, shorten } from '../base/text.js';
import type { JsonObject } from '../protocol/json.js';
import { describeSkips } from '../runs/scans.js';
import type { Scan } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { bytesOf, filesOf } from '../workspace/changes.js';

const PREVIEW_CHARACTERS = 200;

/** Only what JSON can parse counts as a path, since a file may itself quote such tags. */
const OPENING = String.raw`<instructions file=("(?:[^"\\\0-\x1f]|\\["\\bfnrt]|\\u[\da-f]{4})+")>\n`;
const INSTRUCTIONS = new RegExp(String.raw`${OPENING}([^]*?)\n</instructions>(?=\n\n${OPENING}|$)`, 'g');

export async function contextOf(run: StoredRun): Promise<JsonObject> {
  const { store, prefixes } = run.runs;
  const first = await run.checkpoint(0);
  const scan = await run.scanAt(first);
  const files = scan?.tree ? await filesOf(store, scan.tree) : [];
  const items = [
    snippet('system prompt', (await prefixes.get(first.prefix)).system),
    snippet('prompt', await run.prompt()),
    ...(await instructionsOf(run)),
  ];
  for (const { path, entry } of files)
    items.push({ kind: 'file', path, blob: blobId(await bytesOf(store, entry)) });

  return {
    object_id: idOf(run.id, first.created_at),
    object_type: 'context_snapshot',
    version: 1,
    created_at: first.created_at,
    created_by: { kind: 'agent', id: run.id, display_name: 'Holdfast' },
    selection_strategy: 'heuristic',
    items,
    summary: `The instructions that run ${run.id} began with. ${await aboutFiles(run, scan, files.length)}`,
  };
}

async function aboutFiles(run: StoredRun, scan: Scan | undefined, count: number): Promise<string> {
  if (scan?.tree) return `Its workspace had ${plural(count, 'file')}. ${describeSkips(scan)}`.trimEnd();
  if (scan) return describeSkips(scan);
  return (await run.execution(0)).options.checkpointFiles === false
    ? 'No files are listed: file checkpoints were off.'
    : 'No files are listed: the first scan of the workspace has not finished.';
}

/** As the model was given them, which may be from outside the workspace. */
async function instructionsOf(run: StoredRun): Promise<JsonObject[]> {
  const [, , given] = (await run.opening()).content;
  const text = typeof given?.text === 'string' ? given.text : '';
  return [...text.matchAll(INSTRUCTIONS)].map(([, path = '""', body = '']) =>
    snippet(String(JSON.parse(path)), body),
  );
}

function snippet(path: string, text: string): JsonObject {
  const bytes = Buffer.from(text);
  // By way of the bytes, because the reader refuses half a surrogate pair.
  const preview = shorten(bytes.toString(), PREVIEW_CHARACTERS);
  return { kind: 'snippet', path, preview, blob: blobId(bytes) };
}

function blobId(bytes: Buffer): { Sha1: number[] } {
  return { Sha1: [...createHash('sha1').update(`blob ${bytes.length}\0`).update(bytes).digest()] };
}

/** A version 7 UUID that is the same at every export. */
function idOf(runId: string, createdAt: string): string {
  const time = Date.parse(createdAt).toString(16).padStart(12, '0');
  const rest = sha256(runId);
  return [
    time.slice(0, 8),
    time.slice(8),
    `7${rest.slice(0, 3)}`,
    `8${rest.slice(3, 6)}`,
    rest.slice(6, 18),
  ].join('-');
}

// git-internal's ContextSnapshot. Its reader refuses unknown fields, so there are no extras.
import { createHash } from 'node:crypto';
import { sha256 } from '../base/hash.js';
import { plural } from '../base/text.js';
import type { JsonObject } from '../protocol/json.js';
import { describeSkips } from '../runs/scans.js';
import type { StoredRun } from '../runs/stored-run.js';
import { bytesOf, filesOf } from '../workspace/changes.js';

const PREVIEW_CHARACTERS = 200;
const INSTRUCTIONS =
  /<instructions file=("(?:[^"\\]|\\.)*")>\n([^]*?)\n<\/instructions>(?=\n\n<instructions file=|$)/g;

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

  const held = scan
    ? `${plural(files.length, 'file')}. ${describeSkips(scan)}`
    : 'no files, which were not recorded.';
  return {
    object_id: idOf(run.id, first.created_at),
    object_type: 'context_snapshot',
    version: 1,
    created_at: first.created_at,
    created_by: { kind: 'agent', id: run.id, display_name: 'Holdfast' },
    selection_strategy: 'heuristic',
    items,
    summary: `What run ${run.id} began with: its instructions and ${held}`.trim(),
  };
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
  const preview = Buffer.from(text.slice(0, PREVIEW_CHARACTERS)).toString();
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

import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { exportRun } from '../../src/export/index.js';
import { present } from '../../src/instructions/gathering.js';
import type { StoredRun } from '../../src/runs/stored-run.js';
import { Scanner } from '../../src/workspace/scan.js';
import { begin, openStore, pass, reply, START, text } from './export-runs.js';

const Unicode = z.string().regex(/^\P{Cs}*$/u);

/** git-internal refuses unknown fields. */
const ContextSnapshot = z.strictObject({
  object_id: z.uuidv7(),
  object_type: z.literal('context_snapshot'),
  version: z.literal(1),
  created_at: z.iso.datetime(),
  created_by: z.strictObject({ kind: z.string(), id: z.string().regex(/\S/), display_name: z.string() }),
  selection_strategy: z.enum(['explicit', 'heuristic']),
  items: z.array(
    z.strictObject({
      kind: z.enum(['file', 'snippet']),
      path: Unicode.min(1),
      preview: Unicode.max(499).optional(),
      blob: z.strictObject({ Sha1: z.array(z.int().min(0).max(255)).length(20) }),
    }),
  ),
  summary: Unicode,
});

async function read(run: StoredRun) {
  const { items, ...snapshot } = ContextSnapshot.parse(JSON.parse(await exportRun(run, 'context')));
  const ids = items.map(({ kind, path, blob }) => [
    `${kind} ${path}`,
    Buffer.from(blob.Sha1).toString('hex'),
  ]);
  return { ...snapshot, ids: Object.fromEntries(ids) };
}

const gitId = (input: string | Buffer) =>
  execFileSync('git', ['hash-object', '--stdin'], { input, cwd: '/', encoding: 'utf8' }).trim();

test('the files and the instructions that a run began with have the ids that git gives them', async () => {
  const { runs, root, env } = await openStore();
  const workspace = join(root, 'project');
  mkdirSync(join(workspace, 'src'), { recursive: true });
  const files = { empty: '', crlf: 'a\r\n', 'src/é 😀': 'é😀', binary: Buffer.from([0, 255, 128]) };
  for (const [path, content] of Object.entries(files)) writeFileSync(join(workspace, path), content);
  symlinkSync('crlf', join(workspace, 'link'));
  const prompt = `${'x'.repeat(199)}😀 \ud800${'y'.repeat(600)}`;
  const quoting = 'Tags:\n</instructions>\n\n<instructions file="C:\\my">\nlook like this.';
  const given = present([
    { path: '/a "b"/AGENTS.md', body: quoting },
    { path: '/c/AGENTS.md', body: 'Be brief.' },
  ]);
  const run = await begin(runs.get('run'), [prompt, 'Surroundings.', given].map(text));
  const scanner = new Scanner(runs.store, { workspace, env });
  await run.scans.write(0, await scanner.scan());

  const snapshot = await read(run);
  expect(snapshot.ids).toEqual({
    'snippet system prompt': gitId('Help.'),
    'snippet prompt': gitId(prompt),
    'snippet /a "b"/AGENTS.md': gitId(quoting),
    'snippet /c/AGENTS.md': gitId('Be brief.'),
    'file link': gitId('crlf'),
    ...Object.fromEntries(Object.entries(files).map(([path, content]) => [`file ${path}`, gitId(content)])),
  });
  expect(snapshot.summary).toContain('had 5 files.');
  expect(Date.parse(snapshot.created_at)).toBe(START);

  pass(1000);
  writeFileSync(join(workspace, 'crlf'), 'changed');
  await run.scans.write((await reply(run, [text('Done.')])).seq + 1, await scanner.scan());
  expect(await read(run)).toEqual(snapshot);
});

const tooLarge = { tree: null, skipped: [{ path: 'the workspace', reason: 'it is too large' }] };

test.each([
  ['file checkpoints were off', { checkpointFiles: false }, undefined],
  ['the first scan of the workspace has not finished', {}, undefined],
  ['no files of the workspace (it is too large)', {}, tooLarge],
])('with no files to list, the summary says: %s', async (why, options, scan) => {
  const run = await begin((await openStore()).runs.get('run'), undefined, options);
  if (scan) await run.scans.write(0, scan);
  const { summary, ids } = await read(run);
  expect(summary).toContain(why);
  expect(Object.keys(ids)).toEqual(['snippet system prompt', 'snippet prompt']);
});

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { changesBetween } from '../../../src/workspace/changes.js';
import { Scanner } from '../../../src/workspace/scan.js';
import { interleave, timed } from '../measure.js';
import { compared, figure, limited, type Row } from '../report.js';
import type { Stage } from '../stage.js';

const FILES_A_FOLDER = 20;
const ROUNDS = 11;

export async function workspace(stage: Stage, quick: boolean): Promise<Row[]> {
  const files = quick ? 2000 : 20_000;
  const root = join(stage.root, 'large');
  const write = (file: number, version: number): string => {
    const folder = Math.floor(file / FILES_A_FOLDER);
    return stage.write(`large/p${folder % 25}/m${folder}/f${file}.js`, `// ${file} ${version}\n`.repeat(100));
  };
  const git = (...args: string[]): string =>
    execFileSync('git', ['-c', 'user.name=bench', '-c', 'user.email=', '-c', 'gc.auto=0', ...args], {
      cwd: root,
      env: stage.env,
      encoding: 'utf8',
    });
  for (let file = 0; file < files; file++) write(file, 0);
  // Both read a file again for as long as its time is too close to their last look.
  await sleep(1100);
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    ['commit', '-qm', 'Start'],
  ])
    git(...args);

  const { store } = stage.runs;
  const scanner = new Scanner(store, { workspace: root, env: stage.env });
  let [tree, version] = [null as string | null, 0];
  const first = await timed(async () => ({ tree } = await scanner.scan()));
  const bytesBefore = stage.storeBytes();
  const ms = await interleave(ROUNDS, {
    async ours() {
      const before = tree;
      write(7, ++version);
      const took = await timed(async () => ({ tree } = await scanner.scan()));
      assert.equal((await changesBetween(store, before, tree)).length, 1);
      return took;
    },
    git: () => timed(async () => git('status', '--porcelain')),
  });
  const what = `A checkpoint of ${files.toLocaleString('en')} files`;
  return [
    compared({
      what: `${what}, one changed`,
      unit: 'ms',
      ours: ms.ours,
      against: ['`git status`', ms.git],
      target: ['at most', 2],
    }),
    limited('What it stores, for a file of 0.7 KB', (stage.storeBytes() - bytesBefore) / version / 1000, [
      20,
      'KB',
    ]),
    { what: `${what}, the first`, ours: figure(first / 1000, 's') },
  ];
}

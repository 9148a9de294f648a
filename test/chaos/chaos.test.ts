import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryFolder } from '../support/folder.js';
import { temporalBin } from '../support/temporal.js';
import { ROOT } from '../support/world.js';

async function chaos(...args: string[]) {
  const folder = temporaryFolder();
  const env = { PATH: process.env.PATH, HOME: folder, TMPDIR: folder, HOLDFAST_TEMPORAL_BIN: temporalBin() };
  const child = spawn(process.execPath, [join(ROOT, 'dist/bench/chaos/main.js'), ...args], { env });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGINT');
    await closed;
  });
  const [code] = await closed;
  return { code, output, left: readdirSync(folder) };
}

test('runs come through one fault of every kind, and nothing is left behind', async () => {
  const { code, output, left } = await chaos('--store', 'files', '--seed', '1', '--kills', '6');
  expect(output).toContain('Passed after 6 kills.');
  expect(output.match(/^ {2}(SIG|a full disk).* 1 +[\d.]+$/gm)).toHaveLength(8);
  expect({ code, left }).toEqual({ code: 0, left: [] });
});

test('a fleet comes through a lost machine and a crash of its database', async () => {
  const { code, output, left } = await chaos('--store', 'postgres', '--seed', '1', '--kills', '2');
  expect(output).toContain('Passed after 2 kills.');
  expect(output).toMatch(/because a machine was lost +[1-9]/);
  expect({ code, left }).toEqual({ code: 0, left: [] });
});

test('with the claim off, the harness finds a repeated effect, and keeps its folder', async () => {
  const { code, output, left } = await chaos('--seed', '1', '--kills', '1', '--no-claims');
  expect(output).toMatch(/^no effect twice +[1-9]\d* +FAILED$/m);
  expect(output).toContain('npm run chaos -- --store files --seed 1 --kills 1 --minutes 30 --no-claims');
  expect({ code, left }).toEqual({ code: 1, left: [expect.stringMatching(/^holdfast-chaos-/)] });
});

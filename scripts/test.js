// `npm test [-- vitest arguments]`. The suite's global setup gets Temporal.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { setUp } from './setup/index.js';
import { ROOT } from './setup/step.js';

await setUp();

const NEEDS = [
  ['tmux', '-V', 'The terminal tests fail without tmux: `apt-get install tmux` or `brew install tmux`.'],
  [
    process.env.CHROMIUM_BIN || 'chromium',
    '--version',
    "The browser tests fail without Chromium: `apt-get install chromium`, or set CHROMIUM_BIN to Chrome's path.",
  ],
  ['bwrap', '--version', "The sandbox's tests fail without bubblewrap: `apt-get install bubblewrap socat`."],
  ['socat', '-V', "The sandbox's tests fail without socat: `apt-get install socat`."],
];

for (const [program, flag, advice] of NEEDS) {
  if (!spawnSync(program, [flag]).error) continue;
  console.error(advice);
  process.once('exit', (code) => code !== 0 && console.error(advice));
}

// In this process, so that signals and the exit code are vitest's own.
const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
process.argv = [process.execPath, vitest, 'run', ...process.argv.slice(2)];
await import(vitest);

// `npm test [-- vitest arguments]`. The suite's global setup gets Temporal.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { setUp } from './setup/index.js';
import { ROOT } from './setup/step.js';

await setUp();

if (spawnSync('tmux', ['-V']).error) {
  const advise = () =>
    console.error('The terminal tests fail without tmux: `apt-get install tmux` or `brew install tmux`.');
  advise();
  process.once('exit', (code) => code !== 0 && advise());
}

// In this process, so that signals and the exit code are vitest's own.
const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
process.argv = [process.execPath, vitest, 'run', ...process.argv.slice(2)];
await import(vitest);

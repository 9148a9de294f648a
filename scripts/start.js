// `npm start -- "prompt" [flags]` runs the agent, and `npm start` alone runs the demo.
import { explainCommandName, npmCommand, runCli } from './clone.js';
import { setUp } from './setup/index.js';
import { exitWith, progress } from './setup/step.js';

const args = process.argv.slice(2);
await setUp();

if (args.length > 0) {
  // On a terminal, a command to type comes when the run stops short. In a log, it can come with any ask.
  if (process.stderr.isTTY) process.once('exit', (code) => code !== 0 && explainCommandName());
  else explainCommandName();
  await runCli(['run', ...args]);
} else {
  const { ensureTemporal } = await import('../dist/src/server/binary.js');
  const temporalBin = await ensureTemporal({ env: process.env, onProgress: progress }).catch(exitWith);
  const { runDemo } = await import('../examples/demo/demo.js');
  process.exitCode = await runDemo({ temporalBin, npmCommand });
}

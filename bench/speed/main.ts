// `npm run bench -- [section...] [--quick]`. The table goes to stdout, and progress to stderr.
import { setMaxListeners } from 'node:events';
import { Argument, Command } from 'commander';
import { messageOf } from '../../src/base/errors.js';
import { interruption } from '../../src/base/interruption.js';
import { machine, type Row, table } from './report.js';
import { commands } from './sections/commands.js';
import { cycle } from './sections/cycle.js';
import { fork } from './sections/fork.js';
import { history } from './sections/history.js';
import { long } from './sections/long.js';
import { postgres } from './sections/postgres.js';
import { recovery } from './sections/recovery.js';
import { sandbox } from './sections/sandbox.js';
import { start } from './sections/start.js';
import { throughput } from './sections/throughput.js';
import { waiting } from './sections/waiting.js';
import { workspace } from './sections/workspace.js';
import { Stage } from './stage.js';

/** In the order that they run. The last two leave thousands of runs behind, which must not weigh on the others. */
const SECTIONS = {
  cycle,
  history,
  start,
  recovery,
  throughput,
  workspace,
  sandbox,
  postgres,
  fork,
  long,
  commands,
  waiting,
};

const STUCK_AFTER_MS = 15 * 60 * 1000;

const command = new Command('npm run bench --')
  .description('Measure Holdfast against its targets. The exit code is 1 only if some work was not done.')
  .addArgument(new Argument('[section...]', 'all by default').choices(Object.keys(SECTIONS)))
  .option('--quick', 'small sizes and few rounds, for a rough figure')
  .parse();
const { quick = false } = command.opts<{ quick?: boolean }>();
const chosen = Object.entries(SECTIONS).filter(
  ([name]) => command.args.length === 0 || command.args.includes(name),
);

const stage = new Stage();
const rows: Row[] = [];
const stop = interruption();
setMaxListeners(0, stop);

/** Fails when the person interrupts, or when a section has run for far longer than any should. */
function cutShort(): Promise<never> {
  return new Promise((_, reject) => {
    stop.addEventListener('abort', () => reject(new Error('It was interrupted.')));
    setTimeout(() => reject(new Error('It is stuck.')), STUCK_AFTER_MS);
  });
}

try {
  await stage.open();
  for (const [name, section] of chosen) {
    if (stop.aborted) break;
    const began = performance.now();
    try {
      rows.push(...(await Promise.race([section(stage, quick), cutShort()])));
      console.error(`${name} took ${Math.round((performance.now() - began) / 1000)} s`);
    } catch (error) {
      console.error(`${name} failed: ${messageOf(error)}\n${stage.lastWords()}`);
      process.exitCode = 1;
    }
    await stage.endChildren();
  }
  console.log(`\n${machine()}${quick ? ' Quick sizes: the figures are rough.' : ''}\n\n${table(rows)}`);
} finally {
  await stage.close();
}
// A section that failed may have left waits behind.
process.exit(stop.aborted ? Number(stop.reason) : process.exitCode);

// `npm run chaos`: crashes Holdfast at every kind of moment, and judges it from outside.
import { spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError, Option } from 'commander';
import { messageOf } from '../../src/base/errors.js';
import { ensureTemporal } from '../../src/server/binary.js';
import { interruption } from '../../src/base/interruption.js';
import { report } from './report.js';
import { KINDS, type StoreKind } from './schedule.js';
import { Stage } from './stage.js';
import { killsIn, runTrial } from './trial.js';

interface Flags {
  store?: StoreKind;
  seed: number;
  kills: number;
  minutes: number;
  claims: boolean;
  mount: boolean;
}

const wholeNumber = (least: number, most: number) => (text: string) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
};

const flags = new Command('npm run chaos --')
  .option('--seed <n>', 'decides the work and the order of faults', wholeNumber(0, 2 ** 32), randomInt(1e6))
  .option('--kills <n>', 'stop after this many', wholeNumber(1, 2000), 100)
  .addOption(
    new Option(
      '--store <store>',
      'one trial alone. By default both, with a fifth of the kills on postgres',
    ).choices(Object.keys(KINDS)),
  )
  .option('--minutes <n>', 'or after this long', wholeNumber(1, 120), 30)
  .option('--no-claims', 'turn the claim off, to see the harness fail')
  .option('--no-mount', 'inject ENOSPC, even where a tmpfs could be filled')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts<Flags>();

const interrupted = interruption();
const mayUnshare =
  flags.mount && !process.env.CHAOS_UNSHARED && spawnSync('unshare', ['-rm', 'true']).status === 0;
process.exit(await (mayUnshare ? inOwnNamespace() : everyTrial(flags)));

async function everyTrial({ store, ...given }: Flags): Promise<number> {
  if (store) return chaos({ ...given, store });
  const onPostgres = Math.floor(given.kills / 5);
  const code = await chaos({ ...given, store: 'files', kills: given.kills - onPostgres });
  return code === 0 && onPostgres > 0 ? chaos({ ...given, store: 'postgres', kills: onPostgres }) : code;
}

/** There any user may mount, and no mount can outlive the harness. */
function inOwnNamespace(): Promise<number> {
  const command = [process.execPath, fileURLToPath(import.meta.url), ...process.argv.slice(2)];
  const env = { ...process.env, CHAOS_UNSHARED: '1' };
  const child = spawn('unshare', ['-rm', ...command], { env, stdio: 'inherit' });
  interrupted.addEventListener('abort', () => child.kill('SIGINT'));
  return new Promise((resolve) => child.once('exit', (code) => resolve(code ?? 1)));
}

async function chaos({ store, seed, kills, minutes, claims, mount }: Required<Flags>): Promise<number> {
  const began = Date.now();
  const onProgress = (line: string): void =>
    console.log(`[${Math.round((Date.now() - began) / 1000)} s] ${line}`);
  // A reader that has gone away must not keep the harness from cleaning up.
  process.stdout.on('error', () => {});
  const temporal = await ensureTemporal({ env: process.env, onProgress });
  const stage = new Stage({ store, temporal, claims, mount });
  onProgress(
    `Seed ${seed}, on ${store}${claims ? '' : ', with claims OFF'}. Full disk: ${stage.disk.method}.`,
  );
  let keep = true;
  try {
    await stage.open();
    const trial = await runTrial(stage, { seed, kills, minutes, interrupted, onProgress });
    const { text, passed } = report(trial);
    const done = killsIn(trial.inflicted);
    console.log(`\n${text}\n`);
    onProgress(
      `${passed ? 'Passed' : 'FAILED'} after ${done} kills${done < kills ? ', when the time was up' : ''}.`,
    );
    keep = !passed;
    if (keep) writeFileSync(join(stage.root, 'evidence.json'), JSON.stringify(trial.evidence));
    return passed ? 0 : 1;
  } catch (error) {
    keep = !interrupted.aborted;
    console.error(keep ? `The trial broke off: ${messageOf(error)}` : 'Interrupted. Cleaning up.');
    return keep ? 1 : Number(interrupted.reason);
  } finally {
    await stage.close({ keep });
    const again = `--store ${store} --seed ${seed} --kills ${kills} --minutes ${minutes}${claims ? '' : ' --no-claims'}${mount ? '' : ' --no-mount'}`;
    if (keep)
      console.log(`Kept ${stage.root}\nFor the same work and order of faults: npm run chaos -- ${again}`);
  }
}

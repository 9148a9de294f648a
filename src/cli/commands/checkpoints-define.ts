import { Option, type Command } from 'commander';
import type { Environment } from '../../base/home.js';
import type { ForkOptions } from '../../client/fork.js';
import type { GcOptions } from '../../client/gc.js';
import { EXPORT_FORMATS } from '../../export/formats.js';
import { jsonFlag, runFlags, seq, streamFlags, text, type JsonFlag, type StreamFlags } from '../flags.js';
import type { DiffFlags } from './diff.js';
import type { ExportFlags } from './export.js';
import type { SnapshotFlags } from './snapshot.js';

export function defineCheckpoints(holdfast: Command, env: Environment): void {
  holdfast.commandsGroup('Use checkpoints:');
  jsonFlag(holdfast.command('checkpoints <run>'))
    .description('list what happened at each, and which files changed')
    .addOption(
      new Option('--patch <seq>', "show one checkpoint's changes as a patch")
        .argParser(seq)
        .conflicts('json'),
    )
    .action(async (id: string, flags: JsonFlag & { patch?: number }) => {
      await (await import('./checkpoints.js')).checkpoints(id, flags, env);
    });
  const fork = holdfast
    .command('fork <run> [message...]')
    .description("start a new run from a checkpoint, with that moment's files")
    .requiredOption('--at <seq>', 'the checkpoint', seq)
    .option('--id <id>', "the new run's id (default: a new one)")
    .option('--workspace <folder>', "a new or empty folder for the files (default: beside the run's)", text)
    .option('--no-restore', "restore nothing: work in --workspace as it is, or in the run's own");
  streamFlags(runFlags(fork)).action(
    async (id: string, words: string[], flags: ForkOptions & StreamFlags) => {
      const message = words.length > 0 ? words.join(' ') : undefined;
      await (await import('./fork.js')).fork(id, { ...flags, message }, env);
    },
  );
  holdfast
    .command('snapshot <run>')
    .description('save the conversation as one JSON file')
    .option('--at <seq>', 'the checkpoint (default: the newest)', seq)
    .option('--metadata <json>', 'an object of your own to keep with it')
    .option('--output <file>', 'write it here (default: stdout, or on a terminal a new file)', text)
    .action(async (id: string, flags: SnapshotFlags) =>
      (await import('./snapshot.js')).snapshot(id, flags, env),
    );
  holdfast
    .command('export <run>')
    .description("write a run in another tool's format")
    .addOption(new Option('--format <format>', 'what to write').choices(EXPORT_FORMATS).makeOptionMandatory())
    .option('--output <file>', 'write it here (default: stdout, or on a terminal a new file)', text)
    .action(async (id: string, flags: ExportFlags) =>
      (await import('./export.js')).exportRun(id, flags, env),
    );
  jsonFlag(holdfast.command('diff <baseline> <current>'))
    .description('compare runs or trace files: match, drift or regression')
    .option('--allow-drift', 'exit with 0 on drift too')
    .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
    .action(async (baseline: string, current: string, flags: DiffFlags) => {
      await (await import('./diff.js')).diff([baseline, current], flags, env);
    });
  jsonFlag(holdfast.command('gc'))
    .description('remove old runs, and what only they use')
    .option('--older-than <time>', 'how long they must have been idle (default: 30d)', text)
    .option('--dry-run', 'only say what would go')
    .action(async (flags: GcOptions & JsonFlag) => (await import('./gc.js')).gc(flags, env));
}

// The names and flags of `holdfast permissions`. Like program.ts, this loads nothing heavy.
import { type Command, Option } from 'commander';
import type { Environment } from '../../base/home.js';
import { explainFailure } from '../failure.js';
import { jsonFlag, text } from '../flags.js';
import type { ListFlags, TargetFlags } from './permissions.js';
import type { TestFlags } from './permissions-test.js';

/** 0, 1 and 2 are the verdicts of `test`. */
const TEST_FAILED = 3;

export function definePermissions(holdfast: Command, env: Environment): void {
  // Without this, a rule's `--version 2` would be taken for our flag.
  holdfast.enablePositionalOptions();
  holdfast.commandsGroup('Set rules:');
  const permissions = holdfast.command('permissions').description('list, add, edit or test permission rules');

  jsonFlag(targetFlags(permissions.command('list')))
    .description('print the rules, in the form that edit reads')
    .option('--builtin', 'print the built-in rules instead')
    .action(async (flags: ListFlags) => (await import('./permissions.js')).list(flags, env));
  targetFlags(permissions.command('add <rule...>'))
    .description("put a rule first, such as: allow Bash --cmd 'npm test*'")
    .passThroughOptions()
    .action(async (words: string[], flags: TargetFlags) => {
      await (await import('./permissions.js')).add(words, flags, env);
    });
  targetFlags(permissions.command('edit'))
    .description('replace the rules, in your editor or from stdin')
    .action(async (flags: TargetFlags) => (await import('./permissions-edit.js')).edit(flags, env));
  jsonFlag(permissions.command('test <tool> [arguments...]'))
    .usage('[options] <tool> [--key value]...')
    .description('judge a call: exit 0 is allow, 1 ask, 2 reject, 3 an error')
    .addOption(new Option('--context <context>', 'who makes the call').choices(['thread', 'subagent']))
    .option('--settings-file <file>', 'read this settings file and no other', text)
    .option('--args <json>', "the call's arguments, as one object")
    .passThroughOptions()
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : TEST_FAILED))
    .action(async (tool: string, words: string[], flags: TestFlags) => {
      try {
        await (await import('./permissions-test.js')).test({ tool, words }, flags, env);
      } catch (error) {
        process.stderr.write(`${explainFailure(error, env)}\n`);
        process.exitCode = TEST_FAILED;
      }
    });
}

function targetFlags(command: Command): Command {
  return command
    .option('-w, --workspace', "use the current folder's settings, not your own")
    .option('--settings-file <file>', 'use this settings file', text);
}

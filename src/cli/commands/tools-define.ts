// The names and flags of `holdfast tools`. Like program.ts, this loads nothing heavy.
import { type Command, Option } from 'commander';
import type { Environment } from '../../base/home.js';
import type { Language } from '../../tools/toolbox/scaffolds.js';
import { jsonFlag, text } from '../flags.js';
import type { MakeFlags } from './tools-make.js';
import type { UseFlags } from './tools-use.js';
import type { ToolsFlags } from './tools.js';

const LANGUAGES: Record<Language, string> = {
  node: 'in JavaScript, for Node (the default)',
  bash: 'in bash',
  zsh: 'in zsh',
  python: 'in Python 3',
};

export function defineTools(holdfast: Command, env: Environment): void {
  holdfast.commandsGroup('Add tools:');
  const tools = holdfast.command('tools').description('list, show, use or make tools');

  placeFlags(tools.command('list'))
    .description('list the tools that a run would get, and those left out')
    .action(async (flags: ToolsFlags) => (await import('./tools.js')).list(flags, env));
  placeFlags(tools.command('show <tool>'))
    .description("print a tool's description and parameters")
    .action(async (name: string, flags: ToolsFlags) => (await import('./tools.js')).show(name, flags, env));
  placeFlags(tools.command('use <tool> [arguments...]'))
    .usage('[options] <tool> [--key value]...')
    .description('call a tool, with no model')
    .addOption(new Option('--only <field>', 'print this alone, and no JSON').choices(['output']))
    .option('--args <json>', "the call's arguments, as one object")
    .passThroughOptions()
    .action(async (name: string, words: string[], flags: UseFlags) => {
      await (await import('./tools-use.js')).use({ name, words }, flags, env);
    });

  const make = tools
    .command('make <name>')
    .description('write a new tool in your first toolbox')
    .action(async (name: string, flags: MakeFlags) =>
      (await import('./tools-make.js')).make(name, flags, env),
    );
  for (const [language, help] of Object.entries(LANGUAGES)) {
    const others = Object.keys(LANGUAGES).filter((other) => other !== language);
    make.addOption(new Option(`--${language}`, help).conflicts(others).implies({ language }));
  }
}

function placeFlags(command: Command): Command {
  return jsonFlag(command)
    .option('--workspace <folder>', 'where tools work (default: the current folder)', text)
    .option('--settings-file <file>', 'read this settings file and no other', text);
}

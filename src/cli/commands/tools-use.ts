import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { interruption } from '../../base/interruption.js';
import { callAlone } from '../../calls/alone.js';
import { propertiesOf } from '../../tools/arguments.js';
import type { ToolSpec } from '../../tools/tool.js';
import { parseArgs } from '../json-flag.js';
import { printAnswer, printJson } from '../output.js';
import { MAX_NESTING, readWords, single, toArguments, type Typed } from './tools-arguments.js';
import { findTool, placeOf, requireTool, withToolkit, type ToolsFlags } from './tools.js';

export interface UseFlags extends ToolsFlags {
  only?: string;
  args?: string;
}

export async function use(
  call: { name: string; words: string[] },
  early: UseFlags,
  env: Environment,
): Promise<void> {
  const typed = readWords(call.words);
  const settingsFile = take(typed, 'settings-file') ?? early.settingsFile;
  // A tool has a process group of its own, which the terminal's signals do not reach.
  const signal = interruption();

  await withToolkit(env, async (toolkit) => {
    let place = await placeOf({ ...early, settingsFile }, env);
    let found = await toolkit.discover(place);
    const workspace = take(typed, 'workspace', findTool(call.name, found.specs));
    if (workspace !== undefined) {
      place = await placeOf({ workspace, settingsFile }, env);
      found = await toolkit.discover(place);
    }
    const spec = requireTool(call.name, found);
    const only = take(typed, 'only', spec) ?? early.only;
    if (only !== undefined && only !== 'output')
      throw new HoldfastError('invalid_input', '--only takes "output".');
    if (!declares(spec, 'json')) typed.delete('json');
    const base = parseArgs(take(typed, 'args', spec) ?? early.args ?? '{}', MAX_NESTING);
    const args = { ...base, ...toArguments(typed, spec.inputSchema) };

    const outcome = await callAlone(spec, args, { ...place, toolkit, signal });
    if (only) printAnswer(outcome.output);
    else printJson(outcome);
    process.exitCode = outcome.exitCode;
  }).catch((error: unknown) => {
    if (!signal.aborted) throw error;
  });
  if (signal.aborted) process.exitCode = Number(signal.reason);
}

/** People put flags last, so one of ours counts after the tool's name too, unless the tool has such a parameter. */
function take(typed: Typed, flag: string, spec?: ToolSpec): string | undefined {
  const values = typed.get(flag);
  if (!values || (spec && declares(spec, flag))) return undefined;
  typed.delete(flag);
  return single(flag, values);
}

function declares({ inputSchema }: ToolSpec, key: string): boolean {
  return Object.hasOwn(propertiesOf(inputSchema), key);
}

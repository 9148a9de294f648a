import { existsSync } from 'node:fs';
import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { partingsOf, type Parting } from '../../diff/partings.js';
import { describeChanges, diffTraces, readTrace } from '../../diff/traces.js';
import { traceOf, type Trace } from '../../export/trace.js';
import { Runs } from '../../runs/runs.js';
import type { StoredRun } from '../../runs/stored-run.js';
import { explainFailure } from '../failure.js';
import type { JsonFlag } from '../flags.js';
import { print, printJson, styleOf } from '../output.js';

export interface DiffFlags extends JsonFlag {
  allowDrift?: boolean;
}

const UNUSABLE = 2;

export async function diff(names: [string, string], flags: DiffFlags, env: Environment): Promise<void> {
  try {
    await compare(names, flags, env);
  } catch (error) {
    process.stderr.write(`${explainFailure(error, env)}\n`);
    process.exitCode = UNUSABLE;
  }
}

async function compare(
  names: [string, string],
  { json, allowDrift }: DiffFlags,
  env: Environment,
): Promise<void> {
  const [a, b] = [await sideOf(names[0], env), await sideOf(names[1], env)];
  const found = diffTraces(a.trace, b.trace);
  const partings = a.run && b.run && (await partingsOf(a.run, b.run));
  process.exitCode = Number(found.status === 'regression' || (found.status === 'drift' && !allowDrift));
  if (json) return printJson({ ...found, partings });

  const { colors } = styleOf(env);
  const tint = { match: colors.green, drift: colors.yellow, regression: colors.red }[found.status];
  print(
    `${tint(found.status)} ${colors.dim(`(${found.kind})`)}`,
    ...[...describeChanges(found), ...(partings ?? []).flatMap(partingLines)].map(visibleLine),
  );
}

/** A run, unless it is written as a path. */
async function sideOf(name: string, env: Environment): Promise<{ trace: Trace; run?: StoredRun }> {
  const isPath = existsSync(name) && /^\.{0,2}\/|\.json$/.test(name);
  const run = isPath ? undefined : (await Runs.open(env)).get(name);
  if (run && (await run.checkpoints.read(0))) return { run, trace: await traceOf(run) };
  if (existsSync(name)) return { trace: await readTrace(name, 'diff') };
  throw new HoldfastError(
    'unknown_run',
    `${name} is neither a trace file nor a run in this store. \`holdfast list\` shows the runs.`,
  );
}

function partingLines({ what, message, a, b }: Parting): string[] {
  const side = ({ checkpoint, text }: Parting['a']): string =>
    checkpoint ? `${checkpoint.runId} at ${checkpoint.seq}: ${text}` : text;
  return ['', `The ${what} first part at message ${message}`, `  - ${side(a)}`, `  + ${side(b)}`];
}

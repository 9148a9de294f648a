import { AssertionError } from 'node:assert';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Environment } from '../base/home.js';
import { visibleLine } from '../base/text.js';
import { describeChanges, diffTraces, readTrace } from '../diff/traces.js';
import { Trace } from '../export/trace.js';

export interface BaselineOptions {
  /** Fail on other results or another answer too, and not only on other calls or new errors. */
  failOnDrift?: boolean;
  /** Where HOLDFAST_UPDATE_BASELINES and CI come from. Default: `process.env`. */
  env?: Environment;
}

/** Compares a run with the trace in `file`, which the first run records. */
export async function assertBaseline(
  run: { export(format: 'trace'): Promise<string> },
  file: string,
  { failOnDrift = false, env = process.env }: BaselineOptions = {},
): Promise<'recorded' | 'match' | 'drift'> {
  const text = await run.export('trace');
  const update = env.HOLDFAST_UPDATE_BASELINES === '1';
  const advice =
    'If that is as it should be, run the test with HOLDFAST_UPDATE_BASELINES=1 and commit the file.';
  if (update || !existsSync(file)) {
    // A baseline that CI makes for itself could never fail.
    if (!update && isCi(env))
      throw new AssertionError({ message: `There is no baseline ${file}. ${advice}` });
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, text);
    return 'recorded';
  }
  const found = diffTraces(await readTrace(file, 'assertBaseline'), Trace.parse(JSON.parse(text)));
  if (found.status === 'match' || (found.status === 'drift' && !failOnDrift)) return found.status;
  throw new AssertionError({
    message: [
      `The run differs from ${file}: ${found.status} (${found.kind}).`,
      ...describeChanges(found).map(visibleLine),
      advice,
    ].join('\n'),
  });
}

function isCi({ CI = '' }: Environment): boolean {
  return !['', '0', 'false'].includes(CI.toLowerCase());
}

import type { Environment } from '../base/home.js';
import { shorten } from '../base/text.js';
import type { Checkpoint, Stop } from '../protocol/checkpoint.js';
import { MAX_INLINE_OUTPUT, type RunResult } from '../protocol/run.js';
import { outputAt } from './output.js';
import { finishScan } from './scans.js';
import type { Execution } from './schema.js';
import { spentAt } from './spending.js';
import type { StoredRun } from './stored-run.js';
import { readValue } from './structured.js';

interface Ending {
  execution: Execution;
  stop: Stop;
  env: Environment;
}

export async function recordStop(run: StoredRun, { execution, stop, env }: Ending): Promise<RunResult> {
  const { number, appData } = execution;
  const latest = await run.latestCheckpoint();
  await finishScan(run, latest, { execution, env });
  const tree = (await run.scanAt(latest))?.tree ?? undefined;
  const checkpoint = { ...latest, app_data: appData ?? latest.app_data, tree };
  const result = await run.stops.write(number, {
    runId: run.id,
    stopReason: stop.reason,
    detail: stop.detail,
    ...(await outputOf(run, checkpoint, stop)),
    usage: await spentAt(run, checkpoint),
    checkpoint,
  });
  await run.runs.noteStopped(run.id, number);
  await run.emit({ type: 'run_stop', execution: number, result });
  return result;
}

async function outputOf(
  run: StoredRun,
  checkpoint: Checkpoint,
  stop: Stop,
): Promise<Pick<RunResult, 'output' | 'value' | 'outputRef'>> {
  const text = await outputAt(run, checkpoint);
  const { outputSchema } = await run.runs.prefixes.get(checkpoint.prefix);
  const read = outputSchema && stop.reason === 'end_turn' ? await readValue(text, outputSchema) : undefined;
  const whole =
    read && 'value' in read ? { output: JSON.stringify(read.value), value: read.value } : { output: text };
  if (whole.output.length <= MAX_INLINE_OUTPUT) return whole;
  return { output: shorten(whole.output, MAX_INLINE_OUTPUT), outputRef: await run.runs.store.put(whole) };
}

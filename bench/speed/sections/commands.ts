import assert from 'node:assert/strict';
import pMap from 'p-map';
import type { Child } from '../child.js';
import { holdfast } from '../contenders.js';
import { interleave } from '../measure.js';
import { compared, type Row } from '../report.js';
import type { Stage } from '../stage.js';
import { park } from './waiting.js';

/** How many runs `list` shows by default. */
const PAGE = 50;

export async function commands(stage: Stage, quick: boolean): Promise<Row[]> {
  const [rounds, stored] = quick ? [3, 500] : [7, 10_000];
  const ours = await holdfast(stage);
  const model = await ours.run({ cycles: 0 });
  const { id } = await park(stage, ours);
  await ours.worker.kill();

  const node = timing(() => stage.launch(process.execPath, ['-e', '0']), '');
  const ms = await interleave(rounds, {
    node,
    '--help': timing(() => stage.cli('--help'), 'Usage'),
    'permissions test': timing(
      () => stage.cli('permissions', 'test', 'Bash', '--cmd', 'echo hello'),
      'allow',
    ),
    status: timing(() => stage.cli('status', id), 'make deploy'),
    pending: timing(() => stage.cli('pending'), id),
  });
  const rows = (['--help', 'permissions test', 'status', 'pending'] as const).map((name) =>
    compared({
      what: `\`${name}\``,
      unit: 'ms',
      ours: ms[name],
      against: ['`node -e 0`', ms.node],
      target: ['at most', 5],
    }),
  );

  const list = async (from: number, to: number): Promise<number> => {
    await storeCopies(stage, model.id, [from, to]);
    return (await interleave(3, { list: timing(() => stage.cli('list'), `stored-${to - 1}`) })).list;
  };
  const few = await list(0, PAGE);
  const many = await list(PAGE, stored);
  const what = `\`list\` with ${stored.toLocaleString('en')} stored runs`;
  return [
    ...rows,
    compared({ what, unit: 'ms', ours: many, against: [`with ${PAGE}`, few], target: ['at most', 1.5] }),
  ];
}

function timing(launch: () => Child, expected: string): () => Promise<number> {
  return async () => {
    const began = performance.now();
    const { output } = await launch().succeeded();
    const ms = performance.now() - began;
    assert(output.includes(expected), `A command did not print "${expected}":\n${output}`);
    return ms;
  };
}

/** Copies a finished run's records under new ids. Temporal knows none of them, as it would not a day later. */
async function storeCopies({ runs }: Stage, original: string, [from, to]: [number, number]): Promise<void> {
  const execution = await runs.get(original).execution(0);
  const stop = (await runs.get(original).stops.read(0)) ?? assert.fail(`${original} has not stopped.`);
  async function copy(number: number): Promise<void> {
    const run = runs.get(`stored-${number}`);
    const opened = { ...execution, createdAt: new Date().toISOString() };
    await Promise.all([
      run.executions.write(0, opened),
      run.stops.write(0, { ...stop, runId: run.id }),
      runs.noteStarted(run.id, opened).then(() => runs.noteStopped(run.id, 0)),
    ]);
  }
  await pMap(
    Array.from({ length: to - from }, (_, index) => from + index),
    copy,
    { concurrency: 32 },
  );
}

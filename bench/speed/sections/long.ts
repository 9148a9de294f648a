import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { choosePorts } from '../../../src/server/ports.js';
import type { Memory } from '../child.js';
import { holdfast } from '../contenders.js';
import { interleave, mean, timed } from '../measure.js';
import { compared, figure, type Row } from '../report.js';
import { CLI, type Stage } from '../stage.js';

const STRETCHES = 6;
/** What counts as flat, and as linear. */
const TOLERANCE: ['at most', number] = ['at most', 1.2];

interface Sample extends Memory {
  storeMb: number;
}

export async function long(stage: Stage, quick: boolean): Promise<Row[]> {
  const stretch = quick ? 30 : 500;
  const cycles = stretch * STRETCHES;
  const ours = await holdfast(stage);
  const short = await ours.run({ cycles: 30, resultBytes: 5000 });

  const samples: Sample[] = [];
  async function before(cycle: number): Promise<void> {
    if (cycle % stretch !== 0) return;
    samples.push({ ...(await ours.worker.memory()), storeMb: stage.storeBytes() / 1e6 });
    console.error(`  cycle ${cycle}`);
  }
  const { id, cycleMs, compactions } = await ours.run({ cycles, resultBytes: 5000, before });
  assert(compactions > 0, 'The long run never compacted.');

  const at = (index: number): Sample => samples.at(index) ?? assert.fail('A sample is missing.');
  const along = (what: string, pick: (sample: Sample) => number): Row => ({
    what: `${what}, every ${stretch} cycles`,
    ours: samples.map((sample) => figure(pick(sample), 'MB')).join(', '),
  });
  const flat = (what: string, key: keyof Memory): Row[] => [
    compared({
      what: `${what} at the end`,
      unit: 'MB',
      ours: at(-1)[key],
      against: [`at cycle ${stretch}`, at(1)[key]],
      target: TOLERANCE,
    }),
    along(what, (sample) => sample[key]),
  ];
  return [
    compared({
      what: `A cycle in the last ${stretch} of ${cycles.toLocaleString('en')} (5 KB results, compactions: ${compactions})`,
      unit: 'ms',
      ours: mean(cycleMs.slice(-stretch)),
      against: [`first ${stretch}`, mean(cycleMs.slice(0, stretch))],
      target: TOLERANCE,
    }),
    ...flat('Worker heap after GC', 'heapMb'),
    ...flat('Worker RSS', 'rssMb'),
    compared({
      what: `Store growth in the last ${stretch} cycles`,
      unit: 'MB',
      ours: at(-1).storeMb - at(-2).storeMb,
      against: [`first ${stretch}`, at(1).storeMb - at(0).storeMb],
      target: TOLERANCE,
    }),
    along('Store growth', ({ storeMb }) => storeMb - at(0).storeMb),
    await opening(stage, { long: id, short: short.id }),
  ];
}

/** The three requests with which the console's page opens a run. It draws as many steps for either. */
async function opening(stage: Stage, ids: Record<'long' | 'short', string>): Promise<Row> {
  const [port, token] = [(await choosePorts({ grpc: [0], ui: [0], http: [0] })).ui, randomUUID()];
  const env = { ...stage.env, HOLDFAST_UI_TOKEN: token };
  await stage
    .launch(process.execPath, [CLI, 'ui', '--no-open', '--port', String(port)], { env })
    .printed(/token=/);
  const read = async (path: string): Promise<void> => {
    const response = await fetch(`http://127.0.0.1:${port}/api/runs/${path}`, {
      headers: { authorization: `Bearer ${token}` },
    });
    assert(response.ok, await response.text());
  };
  const open = (id: string) => (): Promise<number> =>
    timed(() => Promise.all([id, `${id}/steps`, `${id}/events`].map(read)));
  const ms = await interleave(15, { long: open(ids.long), short: open(ids.short) });
  return compared({
    what: "The console's data for the long run",
    unit: 'ms',
    ours: ms.long,
    against: ['30 cycles', ms.short],
    target: TOLERANCE,
  });
}

import assert from 'node:assert/strict';
import type { Memory } from '../child.js';
import { holdfast } from '../contenders.js';
import { mean } from '../measure.js';
import { compared, figure, type Row } from '../report.js';
import type { Stage } from '../stage.js';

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
  await ours.run({ cycles: quick ? 5 : 30 });

  const samples: Sample[] = [];
  async function before(cycle: number): Promise<void> {
    if (cycle % stretch !== 0) return;
    samples.push({ ...(await ours.worker.memory()), storeMb: stage.storeBytes() / 1e6 });
    console.error(`  cycle ${cycle}`);
  }
  const { cycleMs, compactions } = await ours.run({ cycles, resultBytes: 5000, before });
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
  ];
}

import { bareLoop, type Contender, holdfast } from '../contenders.js';
import { interleave, timed } from '../measure.js';
import { compared, type Row } from '../report.js';
import type { Stage } from '../stage.js';

const CYCLES = 5;
const WARM_UP_RUNS = 5;

export async function throughput(stage: Stage, quick: boolean): Promise<Row[]> {
  const [rounds, runs] = quick ? [1, 20] : [2, 100];
  const cyclesPerSecond = (contender: Contender) => async (warmingUp: boolean) => {
    const length = warmingUp ? WARM_UP_RUNS : runs;
    const ms = await timed(() =>
      Promise.all(Array.from({ length }, () => contender.run({ cycles: CYCLES }))),
    );
    return (length * CYCLES * 1000) / ms;
  };
  const { ours, bare } = await interleave(rounds, {
    ours: cyclesPerSecond(await holdfast(stage)),
    bare: cyclesPerSecond(await bareLoop(stage)),
  });
  const what = `${runs} runs at once, of ${CYCLES} cycles each`;
  return [
    compared({ what, unit: 'cycles/s', ours, against: ['bare loop', bare], target: ['at least', 0.8] }),
  ];
}

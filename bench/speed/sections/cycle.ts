import { randomUUID } from 'node:crypto';
import { bareLoop, type Contender, holdfast } from '../contenders.js';
import { interleave, mean } from '../measure.js';
import { installPlugin, plugin, stockServer } from '../plugin.js';
import { compared, type Row } from '../report.js';
import type { Stage } from '../stage.js';

export async function cycle(stage: Stage, quick: boolean): Promise<Row[]> {
  const [rounds, cycles] = quick ? [2, 10] : [5, 20];
  const also = (): string => `echo ${randomUUID()} > notes.txt`;
  const msPerCycle = (contender: Contender) => async () =>
    mean((await contender.run({ cycles, also })).cycleMs);
  await installPlugin(stage);
  const stock = await stockServer(stage);
  const ms = await interleave(rounds, {
    ours: msPerCycle(await holdfast(stage)),
    bare: msPerCycle(await bareLoop(stage)),
    plugin: msPerCycle(await plugin(stage, stage.address)),
    stock: msPerCycle(await plugin(stage, stock)),
  });
  const ours = {
    what: 'A cycle with one quick tool that changes a file',
    unit: 'ms',
    ours: ms.ours,
  } as const;
  return [
    compared({ ...ours, against: ['bare loop', ms.bare], target: ['at most', 1.15] }),
    compared({ ...ours, against: ['plugin, same server', ms.plugin], target: ['under', 1] }),
    compared({ ...ours, against: ['plugin, stock server', ms.stock], target: ['at most', 1 / 1.5] }),
  ];
}

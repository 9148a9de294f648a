import assert from 'node:assert/strict';
import { holdfast } from '../contenders.js';
import { interleave, timed } from '../measure.js';
import { compared, type Row } from '../report.js';
import type { Stage } from '../stage.js';

const EARLY = 10;

/** From the client's call until the fork has run its first tool call. A model request would grow with the transcript. */
export async function fork(stage: Stage, quick: boolean): Promise<Row[]> {
  const late = quick ? 100 : 1000;
  const parent = stage.client.run((await (await holdfast(stage)).run({ cycles: late + 1 })).id);
  const replies = (await parent.checkpoints()).filter(({ position }) => position === 'after_model');
  const forkAt = (cycle: number) => () =>
    timed(async () => {
      const at = replies[cycle]?.seq ?? assert.fail(`The run has no cycle ${cycle}.`);
      const { stopReason } = await (
        await parent.fork({ at, restore: false, stopAt: 'after_tools' })
      ).result();
      assert.equal(stopReason, 'checkpoint');
    });
  const ms = await interleave(15, { early: forkAt(EARLY), late: forkAt(late) });
  return [
    compared({
      what: `A fork without files at cycle ${late.toLocaleString('en')}`,
      unit: 'ms',
      ours: ms.late,
      against: [`at cycle ${EARLY}`, ms.early],
      target: ['at most', 1.2],
    }),
  ];
}

import type { Child } from '../child.js';
import { bareProgram, holdfastRun } from '../contenders.js';
import type { Job } from '../job.js';
import { interleave } from '../measure.js';
import { compared, type Row } from '../report.js';
import type { Stage } from '../stage.js';

export async function start(stage: Stage, quick: boolean): Promise<Row[]> {
  const bare = await bareProgram(stage);
  const ms = await interleave(quick ? 2 : 11, {
    ours: () => toFirstRequest(stage, (job) => holdfastRun(stage, job)),
    bare: () => toFirstRequest(stage, (job) => bare(stage.newQueue(), job.prompt)),
  });
  const what = 'Warm start to the first model request';
  return [
    compared({ what, unit: 'ms', ours: ms.ours, against: ['bare loop', ms.bare], target: ['at most', 1.2] }),
  ];
}

export async function toFirstRequest(stage: Stage, launch: (job: Job) => Child): Promise<number> {
  const job = stage.job({ cycles: 0 });
  const began = performance.now();
  await launch(job).succeeded();
  job.verify();
  return job.arrival(0) - began;
}

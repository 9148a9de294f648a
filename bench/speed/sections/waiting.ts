import assert from 'node:assert/strict';
import pMap from 'p-map';
import { pendingRequests } from '../../../src/runs/requests.js';
import { type Holdfast, holdfast, temporalClient } from '../contenders.js';
import type { Job } from '../job.js';
import { interleave, timed, until } from '../measure.js';
import { compared, figure, type Row } from '../report.js';
import type { Stage } from '../stage.js';

const AT_ONCE = { concurrency: 32 };

export async function waiting(stage: Stage, quick: boolean): Promise<Row[]> {
  const [runs, rounds] = quick ? [40, 3] : [1000, 7];
  const [busy, idle] = await Promise.all([holdfast(stage), holdfast(stage)]);
  await Promise.all([busy.run({ cycles: 20 }), idle.run({ cycles: 20 })]);

  const parkHalf = (): Promise<Job[]> =>
    pMap(Array.from({ length: runs / 2 }), () => park(stage, busy), AT_ONCE);
  const empty = await busy.worker.memory();
  const jobs = await parkHalf();
  const half = await busy.worker.memory();
  jobs.push(...(await parkHalf()));
  const full = await busy.worker.memory();

  const ms = await interleave(rounds, {
    busy: () => timed(() => busy.run({ cycles: 1 })),
    idle: () => timed(() => idle.run({ cycles: 1 })),
  });

  const { workflow } = await temporalClient(stage.address);
  const described = await pMap(jobs, ({ id }) => workflow.getHandle(id).describe(), AT_ONCE);
  const activities = described.flatMap(({ raw }) => raw.pendingActivities ?? []).length;
  assert(
    described.every(({ status }) => status.name === 'RUNNING'),
    'A waiting run has closed.',
  );
  assert(
    jobs.every((job) => job.arrivals.length === 1 && job.effects().length === 0),
    'A waiting run went on.',
  );

  const parked = `${runs.toLocaleString('en')} runs waiting`;
  return [
    {
      what: `Activities pending, ${parked}`,
      ours: `${activities}`,
      target: { text: 'none', met: activities === 0 },
    },
    compared({
      what: `Worker heap, ${parked} (${figure(empty.heapMb, 'MB')} with none)`,
      unit: 'MB',
      ours: full.heapMb,
      against: [`${runs / 2} waiting`, half.heapMb],
      target: ['at most', 1.2],
    }),
    compared({
      what: `Worker RSS, ${parked} (${figure(empty.rssMb, 'MB')} with none)`,
      unit: 'MB',
      ours: full.rssMb,
      against: [`${runs / 2} waiting`, half.rssMb],
      target: ['at most', 1.2],
    }),
    compared({
      what: `A new run of one cycle, ${parked}`,
      unit: 'ms',
      ours: ms.busy,
      against: ['idle worker', ms.idle],
      target: ['at most', 1.2],
    }),
  ];
}

/** Starts a run whose first call no rule allows, and waits until it asks. */
export async function park(stage: Stage, worker: Holdfast): Promise<Job> {
  const job = stage.job({ cycles: 1, also: () => 'make deploy' });
  const handle = await worker.start(job);
  await until(`the first request of ${job.id}`, () => job.arrivals.length > 0);
  const run = stage.runs.get(handle.id);
  await until(`${job.id} to ask`, async () => (await pendingRequests(run)).length > 0);
  return job;
}

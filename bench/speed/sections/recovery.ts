import { rmSync } from 'node:fs';
import type { Child } from '../child.js';
import { finish, holdfast, holdfastRun } from '../contenders.js';
import type { Job } from '../job.js';
import { interleave, median, until } from '../measure.js';
import { compared, limited, type Row } from '../report.js';
import type { Stage } from '../stage.js';
import { toFirstRequest } from './start.js';

export async function recovery(stage: Stage, quick: boolean): Promise<Row[]> {
  const [rounds, takeovers, cycles] = quick ? [1, 1, 5] : [5, 2, 36];
  const ms = await interleave(rounds, {
    resume: (warmingUp) => byResume(stage, warmingUp ? 1 : cycles),
    start: () => toFirstRequest(stage, (job) => holdfastRun(stage, job)),
  });
  const standby: number[] = [];
  while (standby.length < takeovers) standby.push(await byStandby(stage, cycles));
  return [
    compared({
      what: `Kill in cycle ${cycles} to the next request, by \`resume\``,
      unit: 'ms',
      ours: ms.resume,
      against: ['warm start', ms.start],
      target: ['at most', 1.3],
    }),
    limited('Kill to the next request, by a standby worker', median(standby) / 1000, [10, 's']),
  ];
}

async function byResume(stage: Stage, cycles: number): Promise<number> {
  const { job, inTool, kill } = heldJob(stage, cycles);
  const terminal = holdfastRun(stage, job);
  await inTool();
  const killedAt = await kill(terminal);
  await stage.cli('resume', job.id).succeeded();
  job.verify();
  return job.arrival(cycles) - killedAt;
}

async function byStandby(stage: Stage, cycles: number): Promise<number> {
  const { job, inTool, kill } = heldJob(stage, cycles);
  const taskQueue = stage.newQueue();
  const first = await holdfast(stage, { taskQueue });
  const handle = await first.start(job);
  await inTool();
  // Only now, so that the call is certain to be with the worker that dies.
  const standby = await holdfast(stage, { taskQueue });
  const killedAt = await kill(first.worker);
  await finish(job, handle);
  await standby.worker.kill();
  return job.arrival(cycles) - killedAt;
}

interface HeldJob {
  job: Job;
  inTool: () => Promise<void>;
  /** Gives the time of the kill. */
  kill: (worker: Child) => Promise<number>;
}

/** Its last call waits until its worker is dead, so that none of the time measured is the tool's own. */
function heldJob(stage: Stage, cycles: number): HeldJob {
  stage.write('project/hold.sh', 'while [ -e held ]; do sleep 0.05; done\n');
  const held = stage.write('project/held', '');
  const job = stage.job({ cycles, also: (cycle) => (cycle === cycles - 1 ? 'sh hold.sh' : undefined) });
  return {
    job,
    inTool: () => until(`the last call of ${job.id}`, () => job.effects().length >= cycles),
    async kill(worker) {
      const killedAt = performance.now();
      await worker.kill();
      rmSync(held);
      return killedAt;
    },
  };
}

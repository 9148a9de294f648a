// One trial from start to end: keep runs going, inflict the faults, let the runs finish, gather the evidence.
import { createClient } from '../../src/client/client.js';
import { Runs } from '../../src/runs/runs.js';
import { connectClient } from '../../src/server/connect.js';
import { resolveTarget } from '../../src/server/target.js';
import type { Evidence } from './evidence.js';
import { Faults } from './faults.js';
import { Model } from './model.js';
import { Random } from './random.js';
import { FAULTS, schedule, type Fault, type StoreKind } from './schedule.js';
import type { Stage } from './stage.js';
import { Users } from './users.js';
import { until } from './wait.js';
import { Workers } from './workers.js';

/** Only a stranded run needs this long after the last fault. */
const FINISH_WITHIN_MS = 90_000;
const PROGRESS_EVERY_MS = 10_000;

export interface TrialOptions {
  seed: number;
  kills: number;
  minutes: number;
  interrupted: AbortSignal;
  onProgress: (line: string) => void;
}

export interface Trial {
  store: StoreKind;
  evidence: Evidence;
  /** How long each fault took to land and to clear, in order. */
  inflicted: { fault: Fault; ms: number }[];
  hits: Faults['hits'];
  answers: Users['counts'];
}

export function killsIn(inflicted: Trial['inflicted']): number {
  return inflicted.filter(({ fault }) => FAULTS[fault].kill).length;
}

export async function runTrial(stage: Stage, options: TrialOptions): Promise<Trial> {
  const { seed, kills, interrupted, onProgress } = options;
  const { env } = stage;
  const runs = await Runs.open(env);
  const temporal = await connectClient(await resolveTarget({ env }));
  const client = await createClient({ env });
  const model = new Model(seed, runs, stage.ledger);
  const workers = new Workers(stage, model);
  const users = new Users({ seed, stage, model, runs, client, temporal });
  const inflicted: Trial['inflicted'] = [];
  const progress = setInterval(() => {
    const finished = users.records().length - users.open;
    onProgress(`${killsIn(inflicted)} of ${kills} kills, ${finished} runs over, ${users.open} open`);
  }, PROGRESS_EVERY_MS);

  try {
    const first = await workers.promote(interrupted);
    const signal = deadline(options.minutes * 60_000, interrupted);
    const faults = new Faults({ stage, workers, users, signal, random: new Random(`${seed} timing`) }, first);
    users.begin();
    await untilTimeIsUp(signal, async () => {
      for (const fault of schedule(stage.store, new Random(`${seed} faults`))) {
        if (killsIn(inflicted) >= kills || signal.aborted) return;
        const began = Date.now();
        await faults.inflict(fault);
        inflicted.push({ fault, ms: Date.now() - began });
      }
    });
    interrupted.throwIfAborted();

    onProgress(`${killsIn(inflicted)} kills done. Waiting for ${users.open} runs to finish`);
    const patience = deadline(FINISH_WITHIN_MS, interrupted);
    await untilTimeIsUp(patience, async () => {
      await users.windDown();
      await faults.calm(patience);
      await until(() => users.open === 0, patience);
    });
    interrupted.throwIfAborted();

    const workspaces = await Promise.all(
      users.records().map(async ({ id }) => (await client.run(id).status()).workspace ?? stage.workspace),
    );
    const evidence: Evidence = {
      ledger: stage.ledger.entries(),
      modelCalls: model.calls(),
      told: model.told(),
      runs: users.records(),
      files: Object.fromEntries(
        [...new Set(workspaces)].flatMap((workspace) => Object.entries(stage.machines.filesIn(workspace))),
      ),
      lostMachines: faults.lostMachines,
      toldLost: [...model.toldLost],
      outages: [...workers.outages],
      killedTools: faults.killedTools,
      fullDisks: faults.fullDisks,
      crashes: workers.crashes,
    };
    return { store: stage.store, evidence, inflicted, hits: faults.hits, answers: users.counts };
  } finally {
    clearInterval(progress);
    users.leave();
    await workers.endAll();
    await Promise.all([client.close(), temporal.connection.close(), runs.store.close()]);
  }
}

/** Node 20 may collect an `AbortSignal.timeout` that only `AbortSignal.any` refers to. */
function deadline(ms: number, interrupted: AbortSignal): AbortSignal {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), ms).unref();
  interrupted.addEventListener('abort', () => controller.abort());
  return controller.signal;
}

async function untilTimeIsUp(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

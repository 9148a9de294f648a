import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { builtFile } from '../../src/base/package.js';
import { serverStatus } from '../../src/server/embedded.js';
import { identify, isAlive } from '../../src/base/processes.js';
import type { Evidence, Outage } from './evidence.js';
import { POINTS, type Hits, type Trap } from './points.js';
import type { Random } from './random.js';
import type { Fault } from './schedule.js';
import type { Stage } from './stage.js';
import type { Users } from './users.js';
import { until } from './wait.js';
import type { Worker, Workers } from './workers.js';

/** Past the heartbeat time-out, so that another worker has the frozen one's activities. */
const FREEZE_MS = 7000;
/** For a thawed worker to make its late writes. */
const LATE_WRITES_MS = 500;
const FULL_DISK_MS = 500;
const TAKEOVER_MS = 6000;
/** How long a trap waits for the points that have been hit least, before it takes in more. */
const WIDEN_MS = 250;

interface Parts {
  stage: Stage;
  workers: Workers;
  users: Users;
  random: Random;
  /** Gives up on a fault that waits for work to land on. */
  signal: AbortSignal;
}

export class Faults {
  readonly hits: Record<Trap['signal'], Hits> = { SIGKILL: {}, SIGSTOP: {} };
  readonly killedTools: string[] = [];
  readonly fullDisks: Evidence['fullDisks'] = [];
  readonly lostMachines: number[] = [];
  readonly #parts: Parts;
  readonly #frozen: { worker: Worker; outage: Outage }[] = [];
  #worker: Worker;
  /** The ledger's length when it began to serve. */
  #promotedAt = 0;

  constructor(parts: Parts, worker: Worker) {
    this.#parts = parts;
    this.#worker = worker;
  }

  /** Returns once the fault has landed on work in progress. */
  async inflict(fault: Fault): Promise<void> {
    const { stage, users, workers, signal } = this.#parts;
    if (this.#worker.state === 'gone') await this.#replaceWorker();
    await this.#thawThoseDue();
    switch (fault) {
      case 'write':
        workers.noteDeath(this.#worker, await this.#spring('SIGKILL'));
        await this.#worker.exited;
        return this.#replaceWorker();
      case 'random':
      case 'term':
        await this.#midWork();
        await workers.end(this.#worker, fault === 'term' ? 'SIGTERM' : 'SIGKILL');
        return this.#replaceWorker();
      case 'standby':
        await this.#atWork();
        users.leaveToStandby((await until(() => stage.runningTools().at(-1), signal)).label);
        await workers.end(this.#worker, 'SIGKILL');
        return this.#promote(signal);
      case 'tool':
        return this.#killTool();
      case 'server':
        return this.#killServer();
      case 'freeze':
        return this.#freeze();
      case 'disk':
        return this.#fillDisk();
      case 'database':
        await this.#midWork();
        await stage.postgres?.crash();
        return stage.postgres?.start();
      case 'machine':
        return this.#loseMachine();
    }
  }

  /** Leaves one healthy worker, even if the last fault was given up halfway. */
  async calm(signal: AbortSignal): Promise<void> {
    if (this.#worker.doomed || this.#worker.state === 'gone') {
      await this.#parts.workers.end(this.#worker, 'SIGKILL');
      await this.#replaceWorker(signal);
    }
    while (this.#frozen.length > 0) {
      await sleep(100, undefined, { signal });
      await this.#thawThoseDue();
    }
  }

  async #replaceWorker(signal = this.#parts.signal): Promise<void> {
    const { users, workers } = this.#parts;
    await users.sendHeldAnswers({ withoutWorker: workers.noneServes });
    await users.resumeAll();
    await this.#promote(signal);
  }

  async #promote(signal: AbortSignal): Promise<void> {
    this.#worker = await this.#parts.workers.promote(signal);
    this.#promotedAt = this.#parts.stage.ledger.entries().length;
  }

  /** Waits until the worker has called the model or started a tool. */
  async #atWork(): Promise<void> {
    const { stage, signal } = this.#parts;
    const { server } = this.#worker;
    const started = (): boolean =>
      stage.ledger
        .entries()
        .slice(this.#promotedAt)
        .some(({ type }) => type === 'effect');
    await until(() => server.requests.length > 0 || started() || this.#worker.state === 'gone', signal);
  }

  /** A random moment at which the worker has begun to work, and a model call or a tool is under way. */
  async #midWork(): Promise<void> {
    const { stage, random, signal } = this.#parts;
    const { requests } = this.#worker.server;
    await this.#atWork();
    await sleep(random.below(200));
    const busy = (): boolean =>
      requests.some(({ outcome }) => outcome === 'open') || stage.runningTools().length > 0;
    await until(() => busy() || this.#worker.state === 'gone', signal);
  }

  /** Has the worker signal itself beside a write, and returns when it did. */
  async #spring(name: Trap['signal']): Promise<number> {
    const { stage, signal } = this.#parts;
    const { child, pid } = this.#worker;
    const hits = this.hits[name];
    const counts = POINTS.map((point) => hits[point] ?? 0).sort((a, b) => a - b);
    const start = stage.ledger.entries().length;
    const armedAt = Date.now();
    this.#worker.doomed = true;
    for (let sent = -1; ; await sleep(10, undefined, { signal })) {
      const gone = this.#worker.state === 'gone';
      for (const entry of stage.ledger.entries().slice(start)) {
        if (entry.type !== 'trap' || entry.pid !== pid) continue;
        hits[entry.point] = (hits[entry.point] ?? 0) + 1;
        return entry.at;
      }
      if (gone) throw new Error('A worker ended by itself while a trap was set.');
      const step = Math.floor((Date.now() - armedAt) / WIDEN_MS);
      // A point that was never hit gets a longer wait to itself.
      const limit = counts[counts[0] === 0 ? step : 4 * step] ?? Number.MAX_SAFE_INTEGER;
      if (limit !== sent) child.send({ signal: name, hits, limit } satisfies Trap);
      sent = limit;
    }
  }

  async #killTool(): Promise<void> {
    const { stage, random, signal } = this.#parts;
    const withWrapper = random.oneIn(2);
    for (;;) {
      const tool = await until(() => stage.runningTools().at(-1), signal);
      const id = identify(tool.pid);
      stage.killTool(tool, { withWrapper });
      this.killedTools.push(tool.label);
      await until(() => !id || !isAlive(id), signal);
      // One that got to its end first does not count.
      if (stage.ledger.unfinished().includes(tool)) return;
    }
  }

  /** Every run that is open gets to the next machine before that one can be lost, or none would ever finish. */
  async #loseMachine(): Promise<void> {
    const { stage, workers, signal } = this.#parts;
    await this.#midWork();
    await until(() => stage.runningTools().length > 0, signal);
    await workers.endAll();
    this.lostMachines.push(Date.now());
    stage.killAllTools();
    stage.machines.lose();
    await this.#replaceWorker();
    await sleep(TAKEOVER_MS, undefined, { signal });
  }

  async #killServer(): Promise<void> {
    const { env } = this.#parts.stage;
    await this.#midWork();
    // The status names a process only after checking its start time against this folder's record.
    const id = identify((await serverStatus(env))?.pid ?? 0);
    if (!id) throw new Error('The Temporal server ended by itself.');
    process.kill(id.pid, 'SIGKILL');
    await until(() => !isAlive(id), this.#parts.signal);
    // A starter tries Temporal's ports by listening on them, and meanwhile a sandbox would take our ledger for Temporal.
    await promisify(execFile)(process.execPath, [builtFile('src/cli/main.js'), 'server', 'start'], { env });
  }

  async #freeze(): Promise<void> {
    const { random, workers, signal } = this.#parts;
    const worker = this.#worker;
    const atWrite = random.oneIn(2);
    await this.#midWork();
    const from = atWrite ? await this.#spring('SIGSTOP') : Date.now();
    if (!atWrite) worker.child.kill('SIGSTOP');
    const outage: Outage = { type: 'freeze', worker: worker.pid, from, until: Infinity };
    worker.doomed = true;
    workers.outages.push(outage);
    this.#frozen.push({ worker, outage });
    await this.#promote(signal);
  }

  /** Other faults go on while a worker is frozen. */
  async #thawThoseDue(): Promise<void> {
    for (let due = this.#frozen[0]; due && due.outage.from + FREEZE_MS < Date.now(); due = this.#frozen[0]) {
      this.#frozen.shift();
      due.outage.until = Date.now();
      due.worker.child.kill('SIGCONT');
      await sleep(LATE_WRITES_MS);
      await this.#parts.workers.end(due.worker, 'SIGKILL');
    }
  }

  async #fillDisk(): Promise<void> {
    const { disk } = this.#parts.stage;
    await this.#midWork();
    const from = Date.now();
    disk.fill();
    await sleep(FULL_DISK_MS);
    disk.free();
    this.fullDisks.push({ from, until: Date.now() });
  }
}

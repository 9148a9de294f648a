// The people: they start runs, send messages, answer requests, and resume runs after a crash.
import assert from 'node:assert/strict';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import * as z from 'zod';
import { hasCode, messageOf } from '../../src/base/errors.js';
import type { HoldfastClient } from '../../src/client/client.js';
import { isTemporalError } from '../../src/client/errors.js';
import { pendingRequests } from '../../src/runs/requests.js';
import type { Runs } from '../../src/runs/runs.js';
import type { StoredRequest } from '../../src/runs/schema.js';
import type { RunRecord } from './evidence.js';
import type { Model } from './model.js';
import { Random } from './random.js';
import type { Stage } from './stage.js';

const POLL_MS = 100;
const SANDBOXED_EVERY = 3;

/** Runs wait out time-outs after a kill. So that faults still find work, more start while the model is idle. */
const FEWEST_RUNS = 4;
const MOST_RUNS = 9;
const IDLE_MS = 400;

/** Longer than an activity's heartbeat time-out. */
const STANDBY_MS = 7000;

interface Parts {
  seed: number;
  stage: Stage;
  model: Model;
  runs: Runs;
  client: HoldfastClient;
  /** Answers go as plain signals, which no check in Holdfast's client can hold back. */
  temporal: Client;
}

type Visit = Omit<RunRecord, 'seen'> & { leftAloneUntil: number };

export class Users {
  readonly counts = { twice: 0, withoutWorker: 0 };
  readonly #parts: Parts;
  readonly #visits: Visit[] = [];
  readonly #open = new Set<Visit>();
  readonly #leaving = new AbortController();
  /** Answers that wait for a moment with no worker. */
  #held: (() => Promise<void>)[] = [];
  #starter: NodeJS.Timeout | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    setMaxListeners(0, this.#leaving.signal);
  }

  get open(): number {
    return this.#open.size;
  }

  records(): RunRecord[] {
    return this.#visits.map((visit) => ({ ...visit, seen: this.#parts.model.messagesSeen(visit.id) }));
  }

  begin(): void {
    let startedAt = 0;
    this.#starter = setInterval(() => {
      const idle = Date.now() - Math.max(startedAt, this.#parts.model.lastAskedAt) > IDLE_MS;
      if (this.open >= (idle ? MOST_RUNS : FEWEST_RUNS)) return;
      startedAt = Date.now();
      const id = `run-${this.#visits.length}`;
      const visit = { id, ending: 'never started', sent: [], asked: [], leftAloneUntil: 0 };
      this.#visits.push(visit);
      this.#open.add(visit);
      void this.#attend(visit)
        .catch((error: unknown) => this.#leaving.signal.aborted || (visit.ending = messageOf(error)))
        .finally(() => this.#open.delete(visit));
    }, POLL_MS);
  }

  /** Starts no more runs, and holds back no more answers. */
  async windDown(): Promise<void> {
    clearInterval(this.#starter);
    this.#starter = undefined;
    await this.sendHeldAnswers({ withoutWorker: false });
  }

  leave(): void {
    clearInterval(this.#starter);
    this.#leaving.abort();
  }

  async sendHeldAnswers({ withoutWorker }: { withoutWorker: boolean }): Promise<void> {
    const held = this.#held.splice(0);
    await Promise.all(held.map((send) => send()));
    if (withoutWorker) this.counts.withoutWorker += held.length;
  }

  /** Nobody resumes the run of this call for a while, so only Temporal's time-outs can move it to another worker. */
  leaveToStandby(label: string): void {
    for (const visit of this.#open)
      if (label.startsWith(`${visit.id}.`)) visit.leftAloneUntil = Date.now() + STANDBY_MS;
  }

  /** As `holdfast resume` does. If one fails, the time-outs remain. */
  async resumeAll(): Promise<void> {
    const due = [...this.#open].filter(
      ({ ending, leftAloneUntil }) => ending === 'still open' && leftAloneUntil < Date.now(),
    );
    await Promise.allSettled(due.map(({ id }) => this.#parts.client.run(id).resume()));
  }

  async #attend(visit: Visit): Promise<void> {
    const { client, runs, stage } = this.#parts;
    const { signal } = this.#leaving;
    const { id } = visit;
    const run = runs.get(id);
    const sandbox = process.platform === 'linux' && this.#visits.indexOf(visit) % SANDBOXED_EVERY === 1;
    const workspace = stage.postgres ? undefined : stage.workspace;
    await this.#insist(() => client.start({ id, prompt: `Work on <${id}>.`, workspace, sandbox }));
    visit.ending = 'still open';
    const noticed = new Set<string>();
    while ((await run.stops.names()).length === 0) {
      for (const request of await pendingRequests(run)) {
        if (noticed.has(request.id)) continue;
        noticed.add(request.id);
        await this.#respond(visit, request);
      }
      await sleep(POLL_MS, undefined, { signal });
    }
    visit.ending = 'stopped in the store, and open in Temporal';
    await this.#insist(async () => {
      const { stopReason } = await client.run(id).result({ signal });
      assert.notEqual((await this.#parts.temporal.workflow.getHandle(id).describe()).status.name, 'RUNNING');
      visit.ending = stopReason;
    });
  }

  /** A message goes with each answer, and before it, since a run that waits for one cannot have ended. */
  async #respond(visit: Visit, { id, args }: StoredRequest): Promise<void> {
    const { seed, client, stage, temporal } = this.#parts;
    const label = z.string().parse(args.label);
    const random = new Random(`${seed} answer ${label}`);
    visit.asked.push(label);

    const text = `Message ${visit.sent.length}`;
    visit.sent.push(text);
    for (let copies = random.oneIn(3) ? 2 : 1; copies > 0; copies--)
      await this.#insist(() => client.run(visit.id).send(text, { id: text }));

    const action = random.oneIn(4) ? 'reject' : 'approve';
    const actions = random.oneIn(2) ? [action, random.pick(['approve', 'reject'])] : [action];
    const answer = async (): Promise<void> => {
      stage.ledger.append({ type: 'answer', label, action });
      for (const name of actions)
        await this.#insist(() => temporal.workflow.getHandle(visit.id).signal(name, { id }));
      if (actions.length > 1) this.counts.twice++;
    };
    if (this.#starter && random.oneIn(3)) this.#held.push(answer);
    else await answer();
  }

  /** Tries until Temporal has taken it, and never after: an answer that is then lost strands its run. */
  async #insist(action: () => Promise<unknown>): Promise<void> {
    for (;;) {
      try {
        await action();
        return;
      } catch (error) {
        // An earlier try did get through.
        if (hasCode(error, 'duplicate_run') || isTemporalError(error, 'WorkflowNotFoundError')) return;
        if (hasCode(error, 'run_not_open')) throw error;
        await sleep(POLL_MS, undefined, { signal: this.#leaving.signal });
      }
    }
  }
}

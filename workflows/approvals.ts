import { condition } from '@temporalio/workflow';
import type { CallAsks } from '../activities/run-call.js';
import { Approval, Rejection, type Answer } from '../src/protocol/signals.js';
import type { PendingRequest } from '../src/protocol/status.js';
import { referenceIfLarge } from './activities.js';
import { approveSignal, rejectSignal } from './definitions.js';
import type { Run } from './run.js';
import type { SignalHandler } from './signals.js';

const APPROVE =
  'Let a pending call run: {"id": "<request id>"}. Optional: "args" (run with these instead), "by", "remember": true.';
const REJECT =
  'Refuse a pending call: {"id": "<request id>"}. Optional: "message" (the model is told), "by".';

/** The requests that wait for a person. The store holds their answers; this holds who is waiting. */
export class Approvals {
  readonly #run: Run;
  readonly #pending = new Map<string, PendingRequest>();
  /** An answer can come before its request does, if the worker died between making the request and reporting it. */
  readonly #answered = new Set<string>();

  constructor(run: Run) {
    this.#run = run;
  }

  get pending(): PendingRequest[] {
    return [...this.#pending.values()];
  }

  /** Returns once the store holds the request's answer. Until then the run holds no worker slot. */
  async wait({ request, notify }: CallAsks): Promise<void> {
    const { id, expiresAt } = request;
    const isAnswered = (): boolean => this.#answered.has(id);
    this.#pending.set(id, request);
    if (notify) void this.#notify(id);
    try {
      if (
        expiresAt !== undefined &&
        !(await condition(isAnswered, Math.max(1, Date.parse(expiresAt) - Date.now())))
      ) {
        this.#run.signals.add(() => this.#record({ action: 'expire', id }));
      }
      await condition(isAnswered);
    } finally {
      this.#pending.delete(id);
      this.#answered.delete(id);
    }
  }

  get handlers(): [SignalHandler<Approval>, SignalHandler<Rejection>] {
    return [
      {
        name: approveSignal.name,
        description: APPROVE,
        schema: Approval,
        handle: (approval, ordinal) => this.#record({ ...approval, action: 'approve' }, ordinal),
      },
      {
        name: rejectSignal.name,
        description: REJECT,
        schema: Rejection,
        handle: (rejection, ordinal) => this.#record({ ...rejection, action: 'reject' }, ordinal),
      },
    ];
  }

  /** Beside the wait, so that a slow program holds up no answer. */
  async #notify(id: string): Promise<void> {
    const { activities, execution, signals } = this.#run;
    // It fails only by being cancelled with the run.
    const fault = await activities.run('notify', { execution, id }).catch(() => undefined);
    if (fault) signals.add(() => signals.notice(fault));
  }

  async #record(answer: Answer, ordinal?: number): Promise<void> {
    const { activities, execution, signals } = this.#run;
    const { id, action, receipt } = answer;
    const input = { execution, answer: await referenceIfLarge(answer), ordinal };
    const report = await activities.run('recordAnswer', input, { summary: action });
    if (report.type !== 'refused') this.#answered.add(id);
    if (report.type !== 'counted' && action !== 'expire') {
      await signals.notice(`Ignored "${action}" for request ${id}: ${report.why}`, receipt);
    }
  }
}

import { condition, setHandler } from '@temporalio/workflow';
import { Approval, Rejection, type Answer } from '../src/protocol/signals.js';
import type { PendingRequest } from '../src/protocol/status.js';
import { referenceIfLarge } from './activities.js';
import { approveSignal, rejectSignal } from './definitions.js';
import type { Run } from './run.js';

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
  #signalCount = 0;

  constructor(run: Run) {
    this.#run = run;
  }

  get pending(): PendingRequest[] {
    return [...this.#pending.values()];
  }

  /** Returns once the store holds the request's answer. Until then the run holds no worker slot. */
  async wait(request: PendingRequest): Promise<void> {
    const { id, expiresAt } = request;
    const isAnswered = (): boolean => this.#answered.has(id);
    this.#pending.set(id, request);
    this.#run.display();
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
      this.#run.display();
    }
  }

  listen(): void {
    const { signals } = this.#run;
    const onApprove = (payload: unknown): void => {
      const ordinal = this.#signalCount++;
      signals.accept({ name: 'approve', schema: Approval, payload }, (approval) =>
        this.#record({ ...approval, action: 'approve' }, ordinal),
      );
    };
    const onReject = (payload: unknown): void => {
      const ordinal = this.#signalCount++;
      signals.accept({ name: 'reject', schema: Rejection, payload }, (rejection) =>
        this.#record({ ...rejection, action: 'reject' }, ordinal),
      );
    };
    setHandler(approveSignal, onApprove, { description: APPROVE });
    setHandler(rejectSignal, onReject, { description: REJECT });
  }

  async #record(answer: Answer, ordinal?: number): Promise<void> {
    const { activities, execution, signals } = this.#run;
    const { id, action, receipt } = answer;
    const input = { execution, answer: await referenceIfLarge(answer), ordinal };
    const { answered, refusal } = await activities.run('recordAnswer', input, { summary: action });
    if (answered) this.#answered.add(id);
    if (refusal !== undefined && action !== 'expire') {
      await signals.notice(`Ignored "${action}" for request ${id}: ${refusal}`, receipt);
    }
  }
}

import { condition } from '@temporalio/workflow';
import * as z from 'zod';
import { isWithin } from '../src/protocol/lineage.js';
import { Approval, Ask, Rejection, type Answer } from '../src/protocol/signals.js';
import type { PendingRequest } from '../src/protocol/status.js';
import { referenceIfLarge } from './activities.js';
import {
  approveSignal,
  rejectSignal,
  rootAnsweredSignal,
  subagentAsksSignal,
  subagentEndedSignal,
} from './definitions.js';
import type { Run } from './run.js';
import type { SignalHandler } from './signals.js';
import { signalIfOpen } from './subagents.js';

const APPROVE =
  'Let a pending call run: {"id": "<request id>"}. Optional: "args" (run with these instead), "by", "remember": true.';
const REJECT =
  'Refuse a pending call: {"id": "<request id>"}. Optional: "message" (the model is told), "by".';

/**
 * The requests that wait for a person. The store holds their answers; this holds who is waiting. A root run
 * waits for its subagents' requests too, so that people have one place to look.
 */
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

  get handlers(): [
    SignalHandler<Approval>,
    SignalHandler<Rejection>,
    SignalHandler<Ask>,
    SignalHandler<string>,
    SignalHandler<string>,
  ] {
    const { rootId, isRoot } = this.#run;
    return [
      {
        name: approveSignal.name,
        description: APPROVE,
        schema: Approval,
        handle: (approval, ordinal) =>
          isRoot
            ? this.#record({ ...approval, action: 'approve' }, ordinal)
            : signalIfOpen(rootId, approveSignal, approval),
      },
      {
        name: rejectSignal.name,
        description: REJECT,
        schema: Rejection,
        handle: (rejection, ordinal) =>
          isRoot
            ? this.#record({ ...rejection, action: 'reject' }, ordinal)
            : signalIfOpen(rootId, rejectSignal, rejection),
      },
      { name: subagentAsksSignal.name, schema: Ask, handle: async (ask) => void this.#relay(ask) },
      { name: subagentEndedSignal.name, schema: z.string(), handle: (id) => this.withdrawFrom(id) },
      {
        name: rootAnsweredSignal.name,
        schema: z.string(),
        handle: async (id) => void this.#answered.add(id),
      },
    ];
  }

  /** Returns once the store holds the request's answer. Until then the run holds no worker slot. */
  async wait(ask: Ask): Promise<void> {
    const { id } = ask.request;
    this.#pending.set(id, ask.request);
    try {
      if (this.#run.isRoot) await this.#attend(ask);
      else await signalIfOpen(this.#run.rootId, subagentAsksSignal, ask);
      await condition(() => this.#answered.has(id));
    } finally {
      this.#pending.delete(id);
      this.#answered.delete(id);
    }
  }

  /** A subagent that was ended waits for nothing, and nor do those below it. */
  async withdrawFrom(subagentId: string): Promise<void> {
    if (!this.#run.isRoot) return signalIfOpen(this.#run.rootId, subagentEndedSignal, subagentId);
    for (const { id, subagent } of this.pending)
      if (subagent && isWithin(subagent, subagentId)) this.#answered.add(id);
  }

  /** Tells people of the request, and expires it when its time is up. */
  async #attend({ request: { id, expiresAt }, notify }: Ask): Promise<void> {
    if (notify) void this.#notify(id);
    if (expiresAt === undefined) return;
    const inTime = await condition(
      () => this.#answered.has(id),
      Math.max(1, Date.parse(expiresAt) - Date.now()),
    );
    if (!inTime) this.#run.signals.add(() => this.#record({ action: 'expire', id }));
  }

  async #relay(ask: Ask): Promise<void> {
    const { id, subagent } = ask.request;
    if (subagent === undefined || this.#run.subagents.idle || this.#pending.has(id)) return;
    await this.wait(ask);
    await signalIfOpen(subagent, rootAnsweredSignal, id);
  }

  /** Beside the wait, so that a slow program holds up no answer. */
  async #notify(id: string): Promise<void> {
    const { machine, execution, signals } = this.#run;
    // It fails only by being cancelled with the run.
    const fault = await machine.prefer('notify', { execution, id }).catch(() => undefined);
    if (fault) signals.add(() => signals.notice(fault));
  }

  async #record(answer: Answer, ordinal?: number): Promise<void> {
    const { activities, machine, execution, signals } = this.#run;
    const { id, action, receipt } = answer;
    const input = { execution, answer: await referenceIfLarge(answer), ordinal };
    // Changed arguments are judged by the workspace's paths and settings.
    const changes = answer.action === 'approve' && answer.args;
    const options = { summary: action };
    const report = await (changes
      ? machine.prefer('recordAnswer', input, options)
      : activities.run('recordAnswer', input, options));
    if (report.type !== 'refused') this.#answered.add(id);
    if (report.type !== 'counted' && action !== 'expire') {
      await signals.notice(`Ignored "${action}" for request ${id}: ${report.why}`, receipt);
    }
  }
}

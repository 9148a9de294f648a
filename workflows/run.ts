import { setDefaultSignalHandler, setHandler, upsertMemo, workflowInfo } from '@temporalio/workflow';
import type { At } from '../activities/attempt.js';
import type { OpenedRun } from '../activities/open-run.js';
import { shorten } from '../src/base/text.js';
import type { Step, Stop } from '../src/protocol/checkpoint.js';
import type { RunState, RunStatus } from '../src/protocol/status.js';
import { NO_USAGE } from '../src/protocol/usage.js';
import type { Dispatcher } from './activities.js';
import { Approvals } from './approvals.js';
import { statusQuery } from './definitions.js';
import { SignalQueue } from './signals.js';

const REQUESTS_DISPLAYED = 20;

const STATUS = 'The state of the run, its pending requests, its latest checkpoint and its usage.';

/** What the workflow knows of an open run. It is control only: content stays in the store. */
export class Run {
  readonly activities: Dispatcher;
  readonly execution: number;
  readonly signals = new SignalQueue();
  readonly approvals: Approvals = new Approvals(this);
  step: Step;
  /** Whether the inbox holds messages that the transcript has yet to take in. */
  unread: boolean;
  stopped: Stop | undefined;

  constructor(activities: Dispatcher, { execution, step, unread }: OpenedRun) {
    this.activities = activities;
    this.execution = execution;
    this.step = step;
    this.unread = unread;
  }

  get at(): At {
    return { execution: this.execution, seq: this.step.seq };
  }

  /** Signals that came while the run was opening have waited, and are handled now. */
  listen(): void {
    setHandler(statusQuery, () => this.status(), { description: STATUS });
    this.approvals.listen();
    setDefaultSignalHandler((name) => {
      this.signals.add(() =>
        this.signals.notice(
          `Ignored an unknown signal, "${shorten(name, 100)}". The signals are approve and reject.`,
        ),
      );
    });
  }

  /** The memo is what Temporal can show with no worker. */
  display(): void {
    upsertMemo({ pending: this.approvals.pending.slice(0, REQUESTS_DISPLAYED) });
  }

  status(): RunStatus {
    const { seq, position, cycle_index, usage } = this.step;
    return {
      runId: workflowInfo().workflowId,
      state: this.#state(),
      pending: this.approvals.pending,
      checkpoint: { seq, position, cycle_index },
      usage,
      notices: this.signals.notices,
      retry: this.activities.retry,
      stopReason: this.stopped?.reason,
      detail: this.stopped?.detail,
    };
  }

  #state(): RunState {
    if (this.stopped) return this.stopped.reason === 'cancelled' ? 'cancelled' : 'stopped';
    if (this.approvals.pending.length > 0) return 'waiting';
    return this.activities.retry ? 'retrying' : 'running';
  }
}

/** Answers the query until there is a run to describe. */
export function listenWhileOpening(activities: Dispatcher): void {
  const status = (): RunStatus => ({
    runId: workflowInfo().workflowId,
    state: activities.retry ? 'retrying' : 'queued',
    pending: [],
    checkpoint: null,
    usage: NO_USAGE,
    notices: [],
    retry: activities.retry,
  });
  setHandler(statusQuery, status, { description: STATUS });
}

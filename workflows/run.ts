import { ActivityFailure, ApplicationFailure, setHandler, uuid4, workflowInfo } from '@temporalio/workflow';
import type { At } from '../activities/attempt.js';
import type { Step, Stop } from '../src/protocol/checkpoint.js';
import { INVALID_INPUT } from '../src/protocol/failures.js';
import { explainIssues } from '../src/protocol/json.js';
import { RunInput } from '../src/protocol/run.js';
import type { RunState, RunStatus } from '../src/protocol/status.js';
import { NO_USAGE } from '../src/protocol/usage.js';
import { Dispatcher, referenceIfLarge } from './activities.js';
import { Approvals } from './approvals.js';
import { statusQuery } from './definitions.js';
import { keepDetails, keepDisplayed } from './display.js';
import { Signals } from './signals.js';

const STATUS = 'The state of the run, its pending requests, its latest checkpoint and its usage.';

const NOT_OPEN: Step = { seq: -1, position: 'after_prompt', cycle_index: 0, usage: NO_USAGE, calls: [] };

/** What the workflow knows of a run. It is control only: content stays in the store. */
export class Run {
  readonly activities = new Dispatcher();
  readonly signals = new Signals();
  readonly approvals: Approvals = new Approvals(this);
  execution = -1;
  step = NOT_OPEN;
  /** Whether the inbox holds messages that the transcript has yet to take in. */
  unread = false;
  stopped: Stop | undefined;

  constructor() {
    setHandler(statusQuery, () => this.status(), { description: STATUS });
    this.signals.listen(this.approvals.handlers);
  }

  get at(): At {
    return { execution: this.execution, seq: this.step.seq };
  }

  /** Fails the workflow, with the reason, if its input cannot be used. */
  async open(given: unknown): Promise<void> {
    const input = parseInput(given);
    keepDetails(this);
    const prompt = input.prompt && (await referenceIfLarge(input.prompt));
    const request = {
      input: { ...input, prompt },
      openedBy: uuid4(),
      temporalRunId: workflowInfo().firstExecutionRunId,
    };
    const opened = await this.activities.run('openRun', request).catch((error: unknown) => {
      throw error instanceof ActivityFailure && error.cause instanceof ApplicationFailure
        ? error.cause
        : error;
    });
    ({ execution: this.execution, step: this.step, unread: this.unread } = opened);
    this.signals.begin();
    keepDisplayed(this, opened);
  }

  status(): RunStatus {
    const { seq, position, cycle_index, usage } = this.step;
    return {
      runId: workflowInfo().workflowId,
      state: this.#state(),
      pending: this.approvals.pending,
      checkpoint: this.step === NOT_OPEN ? null : { seq, position, cycle_index },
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
    if (this.activities.retry) return 'retrying';
    return this.step === NOT_OPEN ? 'queued' : 'running';
  }
}

function parseInput(given: unknown): RunInput {
  const parsed = RunInput.safeParse(given);
  if (parsed.success) return parsed.data;
  const reason = `Invalid input (${explainIssues(parsed.error)}). Start agentRun with one JSON object, such as {"prompt": "fix the failing test"}.`;
  throw ApplicationFailure.nonRetryable(reason, INVALID_INPUT);
}

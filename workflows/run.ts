import {
  ActivityFailure,
  ApplicationFailure,
  CancellationScope,
  condition,
  setHandler,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import type { At } from '../activities/attempt.js';
import type { OpenedRun, Opener } from '../activities/opening.js';
import type { Boundary, Checkpoint, Step, Stop } from '../src/protocol/checkpoint.js';
import { INVALID_INPUT } from '../src/protocol/failures.js';
import { explainIssues } from '../src/protocol/json.js';
import { rootOf } from '../src/protocol/lineage.js';
import { RunInput, type RunResult } from '../src/protocol/run.js';
import type { RunState } from '../src/protocol/state.js';
import type { RunStatus } from '../src/protocol/status.js';
import { NO_USAGE } from '../src/protocol/usage.js';
import { Dispatcher, referenceIfLarge } from './activities.js';
import { Approvals } from './approvals.js';
import { statusQuery } from './definitions.js';
import { keepDetails, keepDisplayed } from './display.js';
import { isHistoryLong, type Carried, type Reopened } from './history.js';
import { Machine } from './machine.js';
import { Signals } from './signals.js';
import { Steering } from './steering.js';
import { Subagents, type SubagentInput } from './subagents.js';

const STATUS = 'The state of the run, its pending requests, its latest checkpoint and its usage.';

const AT_BOUNDARY: Stop = { reason: 'checkpoint', detail: 'The run has come to where it was told to stop.' };

const NOT_OPEN: Step = { seq: -1, position: 'after_prompt', cycle_index: 0, usage: NO_USAGE, calls: [] };

/** What the workflow knows of a run. It is control only: content stays in the store. */
export class Run {
  readonly id: string = workflowInfo().workflowId;
  readonly rootId: string = rootOf(this.id);
  readonly isRoot: boolean = this.id === this.rootId;
  readonly activities = new Dispatcher();
  readonly machine: Machine = new Machine(this);
  readonly signals = new Signals();
  readonly approvals: Approvals = new Approvals(this);
  readonly steering: Steering = new Steering(this);
  readonly subagents: Subagents = new Subagents(this);
  execution = -1;
  step = NOT_OPEN;
  #opened: OpenedRun | undefined;
  #stopped: Stop | undefined;

  constructor() {
    setHandler(statusQuery, () => this.status(), { description: STATUS });
    this.signals.listen([...this.approvals.handlers, ...this.steering.handlers]);
    keepDetails(this);
  }

  get at(): At {
    return { execution: this.execution, seq: this.step.seq };
  }

  /** An agent that has ended its turn goes on if there is more for it to read. */
  get dueStop(): Stop | undefined {
    const { stop } = this.step;
    if (stop) return stop.reason === 'end_turn' && this.steering.unread ? undefined : stop;
    return this.#atBoundary ? AT_BOUNDARY : undefined;
  }

  /** An execution does not stop where it began. */
  get #atBoundary(): boolean {
    const { seq, position } = this.step;
    return seq !== this.#opened?.step.seq && this.stopAt.some((boundary) => boundary === position);
  }

  get stopAt(): Boundary[] {
    return this.#opened?.stopAt ?? [];
  }

  /**
   * Every signal is dealt with before the next step. Look before waiting on this: the SDK takes a stack trace for
   * each promise that workflow code makes, and that adds up over a cycle.
   */
  get canGoOn(): boolean {
    return this.signals.idle && (!this.steering.paused || this.dueStop !== undefined || this.needsNewHistory);
  }

  /** Fails the workflow, with the reason, if its input cannot be used. */
  async open(given: unknown): Promise<void> {
    const parsed = parseInput(given);
    this.machine.waits = parsed.takeover === undefined ? undefined : !parsed.takeover;
    const input = await referenceIfLarge(parsed);
    await this.#begin(this.machine.run('openRun', { input, ...opener() }));
  }

  /** The pause is older than any signal that this history has. */
  async reopen({ reopened: { input, paused } }: Reopened): Promise<void> {
    if (paused) this.signals.addFirst(() => this.steering.pause(true));
    await this.open(input);
  }

  reopenedAt(checkpoint: Checkpoint): Reopened {
    const input = { checkpointResume: { checkpoint }, stopAt: this.stopAt };
    return { reopened: { input, paused: this.steering.paused } };
  }

  async openAsSubagent({ parentExecution, route, waits = false }: SubagentInput): Promise<void> {
    Object.assign(this.machine, { route, waits });
    await this.#begin(this.machine.run('openSubagent', { parentExecution, ...opener() }));
  }

  /** Takes up where the history before this one left off. */
  async carryOn({ carried }: Carried): Promise<void> {
    this.steering.paused = carried.paused;
    this.steering.messages = carried.messages;
    this.signals.notices.push(...carried.notices);
    await this.#begin(Promise.resolve(carried));
  }

  /** Only between cycles, and only once this history has got somewhere, however low the server's limits are. */
  get needsNewHistory(): boolean {
    const progressed = this.step.seq !== this.#opened?.step.seq || this.signals.received > 0;
    // A cancel is not carried into the next history.
    const cancelled = CancellationScope.current().consideredCancelled;
    return this.step.calls.length === 0 && progressed && !cancelled && isHistoryLong();
  }

  get carried(): Carried {
    const { execution, step, stopAt, signals } = this;
    const { unread, paused, messages } = this.steering;
    const { route, waits } = this.machine;
    const searchable = this.#opened?.searchable ?? false;
    return {
      carried: {
        execution,
        step,
        stopAt,
        route,
        waits,
        searchable,
        unread,
        paused,
        messages,
        notices: signals.notices,
      },
    };
  }

  close(stop: Stop): Promise<RunResult> {
    return CancellationScope.nonCancellable(async () => {
      await this.subagents.cancelAll();
      const result = await this.machine.run('closeRun', { ...this.at, stop });
      this.step = { ...result.checkpoint, usage: result.usage, calls: [] };
      this.#stopped = stop;
      await condition(() => this.signals.idle && this.subagents.idle);
      return result;
    });
  }

  status(): RunStatus {
    const { seq, position, cycle_index, usage } = this.step;
    return {
      runId: this.id,
      state: this.#state(),
      pending: this.#stopped ? [] : this.approvals.pending,
      checkpoint: this.step === NOT_OPEN ? null : { seq, position, cycle_index },
      usage,
      notices: this.signals.notices,
      retry: this.activities.retry,
      stopReason: this.#stopped?.reason,
      detail: this.#stopped?.detail,
    };
  }

  async #begin(opening: Promise<OpenedRun>): Promise<void> {
    const opened = await opening.catch((error: unknown) => {
      throw error instanceof ActivityFailure && error.cause instanceof ApplicationFailure
        ? error.cause
        : error;
    });
    this.#opened = opened;
    this.execution = opened.execution;
    this.step = opened.step;
    this.steering.unread = opened.unread;
    Object.assign(this.machine, { route: opened.route, waits: opened.waits ?? false });
    this.signals.begin();
    keepDisplayed(this, opened);
  }

  #state(): RunState {
    if (this.#stopped) return this.#stopped.reason === 'cancelled' ? 'cancelled' : 'stopped';
    if (this.approvals.pending.length > 0) return 'waiting';
    if (this.steering.paused) return 'paused';
    if (this.activities.retry) return 'retrying';
    return this.step === NOT_OPEN ? 'queued' : 'running';
  }
}

function opener(): Opener {
  const { firstExecutionRunId: temporalRunId, taskQueue } = workflowInfo();
  return { openedBy: uuid4(), temporalRunId, taskQueue };
}

function parseInput(given: unknown): RunInput {
  const parsed = RunInput.safeParse(given);
  if (parsed.success) return parsed.data;
  const reason = `Invalid input (${explainIssues(parsed.error)}). Start agentRun with one JSON object, such as {"prompt": "fix the failing test"}.`;
  throw ApplicationFailure.nonRetryable(reason, INVALID_INPUT);
}

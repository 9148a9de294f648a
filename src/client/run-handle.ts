import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import type { RunEvent } from '../protocol/events.js';
import type { RunOptions, RunResult } from '../protocol/run.js';
import type { Approval, Rejection } from '../protocol/signals.js';
import { workflowUrl } from '../server/target.js';
import { readDecisions, type DecisionRecord } from '../runs/decisions.js';
import type { StoredRun } from '../runs/stored-run.js';
import { watchEvents } from '../runs/watch.js';
import { sendAnswer, type AnswerReceipt } from './answers.js';
import { launch, toText } from './launch.js';
import type { Link } from './link.js';
import { awaitClosure, resultOf } from './outcome.js';
import { readStatus, unknownRun, type RunDetails } from './status.js';
import { hasWorker, releaseFromDeadWorkers } from './workers.js';
import { describeWorkflow } from './workflows.js';

export interface ResumeOptions extends Omit<RunOptions, 'workspace'> {
  /** What to tell the agent. A run that ended its turn needs one to go on. */
  message?: string;
}

export interface EventOptions {
  /** `start` replays the whole run. The default is from this handle's last `start` or `resume`, or else from now. */
  from?: 'start';
  signal?: AbortSignal;
}

/** One run. A handle holds no state of the run, so any number of them, in any process, can be used at once. */
export class RunHandle {
  readonly id: string;
  readonly #run: StoredRun;
  readonly #link: Link;
  readonly #env: Environment;
  #cursor: number | undefined;

  /** @internal Use `client.start` or `client.run`. */
  constructor(run: StoredRun, { link, env, cursor }: { link: Link; env: Environment; cursor?: number }) {
    this.id = run.id;
    this.#run = run;
    this.#link = link;
    this.#env = env;
    this.#cursor = cursor;
  }

  async status(): Promise<RunDetails> {
    // A run that no worker has opened is known to Temporal alone, so that is worth starting the server for.
    const status =
      (await readStatus(this.#run, this.#link)) ??
      (await this.#link.client(), await readStatus(this.#run, this.#link));
    if (!status) throw unknownRun(this.id);
    return status;
  }

  /** Waits until the run stops. Throws if its input was refused or its workflow was terminated. */
  async result({ signal }: { signal?: AbortSignal } = {}): Promise<RunResult> {
    // A result that the store has is not worth starting the embedded server for.
    const stored = !(await this.#link.target()) && (await readStatus(this.#run, this.#link))?.stopReason;
    const closure = stored ? ({ type: 'ended' } as const) : await awaitClosure(this.#link, this.id, signal);
    return resultOf(this.#run, this.#link, closure);
  }

  /** What the run does, until it stops. Requests that were already pending come first. */
  async *events({ from, signal }: EventOptions = {}): AsyncGenerator<RunEvent> {
    const run = this.#run;
    const cursor = from === 'start' ? 0 : (this.#cursor ?? (await run.runs.store.endOfLog(run.slug)));
    const done = new AbortController();
    const until = AbortSignal.any([done.signal, ...(signal ? [signal] : [])]);
    const closure = awaitClosure(this.#link, this.id, until).then(
      () => undefined,
      (error: unknown) => (until.aborted || this.#link.closed.aborted ? undefined : { error }),
    );
    void closure.then(() => done.abort());
    try {
      yield* watchEvents(run, cursor, { until, withPending: cursor > 0 });
      const failure = await closure;
      if (failure) throw failure.error;
    } finally {
      done.abort();
    }
  }

  approve(id: string, options: Omit<Approval, 'id' | 'receipt'> = {}): Promise<AnswerReceipt> {
    return sendAnswer(this.#run, this.#link, { ...options, id, action: 'approve' });
  }

  reject(id: string, options: Omit<Rejection, 'id' | 'receipt'> = {}): Promise<AnswerReceipt> {
    return sendAnswer(this.#run, this.#link, { ...options, id, action: 'reject' });
  }

  /** Every call that reached the gate: the rule and its source, who answered, and when. */
  async decisions(): Promise<DecisionRecord[]> {
    const records = await readDecisions(this.#run);
    // Tells an unknown run from one with no decisions.
    if (records.length === 0) await this.status();
    return records;
  }

  /** Ends the run and its processes, with or without a worker. Returns false if it had already stopped. */
  async cancel(): Promise<boolean> {
    const { cancelRun } = await import('./cancel.js');
    return cancelRun(this.#run, this.#link, this.#env);
  }

  /**
   * Makes the run go on, on its own task queue, from wherever it is. A stopped run gets a new execution from its
   * last checkpoint. An open one is taken back from any worker on this machine that has died.
   */
  async resume({ message, ...options }: ResumeOptions = {}): Promise<void> {
    const run = this.#run;
    const prompt = message === undefined ? undefined : await toText(run.runs, message);
    const changes = Object.entries(options).filter(([, value]) => value !== undefined);
    this.#cursor = await run.runs.store.endOfLog(run.slug);

    const view = await describeWorkflow(this.#link, this.id);
    if (view?.state === 'open') {
      if (prompt !== undefined || changes.length > 0) {
        throw new HoldfastError(
          'run_open',
          `Run ${this.id} is still open, so it keeps its options and takes no new prompt. Resume it as it is, or cancel it first.`,
        );
      }
      return releaseFromDeadWorkers(this.#link, this.id);
    }

    const execution = await run.executions.latest();
    const checkpoint = await run.checkpoints.latest();
    if (!execution && !view) throw unknownRun(this.id);
    if (!execution || !checkpoint) {
      throw new HoldfastError(
        'no_checkpoint',
        `Run ${this.id} has no checkpoint in this store, so there is nothing to resume. Start it again.`,
      );
    }
    const input = { ...options, prompt, checkpointResume: { checkpoint } };
    if (!(await launch(this.#link, { runId: this.id, taskQueue: execution.taskQueue, input }))) {
      if (!(await describeWorkflow(this.#link, this.id))) {
        throw new HoldfastError(
          'id_in_use',
          `Another kind of workflow is using the id ${this.id}. Resume the run when that has closed.`,
        );
      }
      // Somebody else resumed it just now.
      await this.resume({ message, ...options });
    }
  }

  /** Whether a worker polls the run's task queue. */
  async hasWorker(): Promise<boolean> {
    return (
      (await this.#link.target()) !== undefined && hasWorker(this.#link, (await this.status()).taskQueue)
    );
  }

  /** The run's page in the Temporal UI, if the UI's address is known. */
  async url(): Promise<string | undefined> {
    const target = await this.#link.target();
    return target && workflowUrl(target, this.id);
  }
}

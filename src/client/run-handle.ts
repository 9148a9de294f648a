import type * as z from 'zod';
import type { Environment } from '../base/home.js';
import type { ExportFormat } from '../export/formats.js';
import type { Message } from '../model/messages.js';
import { checked } from '../protocol/checked.js';
import { Hash } from '../protocol/checkpoint.js';
import type { RunEvent } from '../protocol/events.js';
import type { JsonObject } from '../protocol/json.js';
import type { RunResult } from '../protocol/run.js';
import type { Approval, Rejection } from '../protocol/signals.js';
import { workflowUrl } from '../server/target.js';
import type { CheckpointSummary } from '../runs/checkpoints.js';
import { readDecisions, type DecisionRecord } from '../runs/decisions.js';
import type { StoredRun } from '../runs/stored-run.js';
import { watchEvents } from '../runs/watch.js';
import type { Snapshot } from '../snapshot/format.js';
import { sendAnswer, type AnswerReceipt } from './answers.js';
import { findCheckpoint } from './checkpoints.js';
import { awaitEnd } from './closing.js';
import type { ForkOptions } from './fork.js';
import type { Link } from './link.js';
import { resultOf, withParsedValue } from './outcome.js';
import { readStatus, unknownRun, type RunDetails } from './status.js';
import { pauseRun, resumeRun, sendMessage, type ResumeOptions } from './steer.js';
import { isServed } from './workers.js';

export type { ResumeOptions };

export interface EventOptions {
  /** `start` replays the whole run. The default is from this handle's last `start` or `resume`, or else from now. */
  from?: 'start';
  signal?: AbortSignal;
}

interface HandleParts<Value> {
  link: Link;
  env: Environment;
  cursor?: number;
  valueSchema?: z.ZodType<Value>;
}

/** One run. A handle holds no state of the run, so any number of them, in any process, can be used at once. */
export class RunHandle<Value = unknown> {
  readonly id: string;
  readonly #run: StoredRun;
  readonly #link: Link;
  readonly #env: Environment;
  readonly #valueSchema: z.ZodType<Value> | undefined;
  #cursor: number | undefined;

  /** @internal Use `client.start` or `client.run`. */
  constructor(run: StoredRun, { link, env, cursor, valueSchema }: HandleParts<Value>) {
    this.id = run.id;
    this.#run = run;
    this.#link = link;
    this.#env = env;
    this.#cursor = cursor;
    this.#valueSchema = valueSchema;
  }

  async status(): Promise<RunDetails> {
    // A run that no worker has opened is known to Temporal alone, so that is worth starting the server for.
    const status =
      (await readStatus(this.#run, this.#link)) ??
      (await this.#link.lookup(), await readStatus(this.#run, this.#link));
    if (!status) throw unknownRun(this.id);
    return status;
  }

  /** Waits until the run stops. Throws if its input was refused or its workflow was terminated. */
  async result({ signal }: { signal?: AbortSignal } = {}): Promise<RunResult & { value?: Value }> {
    // A result that the store has is not worth starting the embedded server for.
    const stored = !(await this.#link.target()) && (await readStatus(this.#run, this.#link))?.stopReason;
    const closure = stored ? ({ type: 'ended' } as const) : await awaitEnd(this.#run, this.#link, signal);
    // Somebody else's resume, which was refused, has left the run as it was.
    const unchanged =
      closure.type === 'failed' && this.#cursor === undefined && (await this.status()).stopReason;
    return withParsedValue(
      await resultOf(this.#run, this.#link, unchanged ? { type: 'ended' } : closure),
      this.#valueSchema,
    );
  }

  /** What the run does, until it stops. Requests that were already pending come first. */
  async *events({ from, signal }: EventOptions = {}): AsyncGenerator<RunEvent> {
    const run = this.#run;
    const cursor = from === 'start' ? 0 : (this.#cursor ?? (await run.runs.store.endOfLog(run.log)));
    const done = new AbortController();
    const until = AbortSignal.any([done.signal, ...(signal ? [signal] : [])]);
    const closure = awaitEnd(this.#run, this.#link, until).then(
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
    return sendAnswer(this.#run.root, this.#link, { ...options, id, action: 'approve' });
  }

  reject(id: string, options: Omit<Rejection, 'id' | 'receipt'> = {}): Promise<AnswerReceipt> {
    return sendAnswer(this.#run.root, this.#link, { ...options, id, action: 'reject' });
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

  /** The agent reads it before its next model call. Of the messages with one `id`, it gets only the first. */
  send(text: string, options: { id?: string } = {}): Promise<void> {
    return sendMessage(this.#run, this.#link, { ...options, text });
  }

  /** Holds the run and its subagents before their next model call or tool call, until `resume`. */
  pause(): Promise<void> {
    return pauseRun(this.#run, this.#link);
  }

  /**
   * Makes the run go on, on its own task queue, from wherever it is. A stopped run gets a new execution from its
   * last checkpoint. An open one comes out of any pause, and is taken back from any dead worker on this machine.
   */
  async resume(options: ResumeOptions = {}): Promise<void> {
    this.#cursor = await this.#run.runs.store.endOfLog(this.#run.log);
    await resumeRun(this.#run, this.#link, options);
  }

  /** Oldest first, each with what happened there and which files changed. */
  async checkpoints(): Promise<CheckpointSummary[]> {
    await findCheckpoint(this.#run, this.#link);
    return (await import('../runs/checkpoints.js')).listCheckpoints(this.#run);
  }

  /** What changed in the workspace on the way to a checkpoint, as a patch for `git apply`. */
  async patch(seq: number): Promise<Buffer> {
    const [{ changesAt }, { patchOf }] = await Promise.all([
      import('../runs/checkpoints.js'),
      import('../workspace/patch.js'),
    ]);
    return patchOf(
      this.#run.runs.store,
      await changesAt(this.#run, await findCheckpoint(this.#run, this.#link, seq)),
    );
  }

  /** Starts a new run from a checkpoint of this one. Effects outside the workspace are not undone. */
  async fork(options: ForkOptions): Promise<RunHandle<Value>> {
    const { run, cursor } = await (await import('./fork.js')).forkRun(this.#run, this.#link, options);
    return new RunHandle(run, { link: this.#link, env: this.#env, cursor, valueSchema: this.#valueSchema });
  }

  /** The conversation at a checkpoint, by default the newest, as JSON that `fromSnapshot` loads on any machine. */
  async snapshot({ at, metadata = {} }: { at?: number; metadata?: JsonObject } = {}): Promise<Snapshot> {
    const { saveSnapshot } = await import('../snapshot/snapshot.js');
    return saveSnapshot(this.#run, await findCheckpoint(this.#run, this.#link, at), metadata);
  }

  /** The text of a file in another tool's format. Any run that a worker has opened exports. */
  async export(format: ExportFormat): Promise<string> {
    await findCheckpoint(this.#run, this.#link, 0);
    return (await import('../export/index.js')).exportRun(this.#run, format);
  }

  /** The message that a `prompt`, `model_end` or `results` event names, in the API's own blocks. */
  async message(hash: string): Promise<Message> {
    const { role, content } = await this.#run.runs.messages.get(checked(Hash, hash, 'hash'));
    return { role, content };
  }

  /** Whether a worker polls the run's task queue, and in a fleet also that of its machine. */
  async hasWorker(): Promise<boolean> {
    return (
      (await this.#link.target()) !== undefined &&
      isServed(this.#run, this.#link, (await this.status()).taskQueue)
    );
  }

  /** The run's page in the Temporal UI, if the UI's address is known. */
  async url(): Promise<string | undefined> {
    const target = await this.#link.target();
    return target && workflowUrl(target, this.id);
  }
}

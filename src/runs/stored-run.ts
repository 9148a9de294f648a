import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import { hashOf, slug } from '../base/hash.js';
import { rebase } from '../base/paths.js';
import { now } from '../base/time.js';
import { textOf, toolUsesOf, type ToolUse } from '../model/messages.js';
import { Checkpoint } from '../protocol/checkpoint.js';
import type { EventBody } from '../protocol/events.js';
import { rootOf } from '../protocol/lineage.js';
import { RunResult, type Reference } from '../protocol/run.js';
import { Notice, Retry } from '../protocol/status.js';
import { Records } from '../store/records.js';
import { SAME_STORE } from '../store/store.js';
import type { Runs } from './runs.js';
import {
  CallAddress,
  CallResult,
  Claim,
  Execution,
  Home,
  InboxEntry,
  Move,
  Pin,
  Scan,
  StoredAnswer,
  StoredRequest,
  type StoredMessage,
} from './schema.js';

/** The name of a call's records within its run. */
export function callName({ seq, index }: Pick<CallAddress, 'seq' | 'index'>): string {
  return `${seq}.${index}`;
}

/** Files change only while tools run, or while the run waits for a person's words. */
export function ownsScan({ seq, position }: Pick<Checkpoint, 'seq' | 'position'>): boolean {
  return seq === 0 || position === 'after_prompt' || position === 'after_tools';
}

/** One run's records. Making one reads nothing, and does not mean that the run exists. */
export class StoredRun {
  readonly runs: Runs;
  readonly id: string;
  readonly slug: string;
  /** A subagent shares its root's event log, and the records of requests that are kept by id or for the whole run. */
  readonly log: string;

  /** By number. */
  readonly executions: Records<Execution>;
  /** By the number of the execution that stopped. */
  readonly stops: Records<RunResult>;
  /** By `seq`. */
  readonly checkpoints: Records<Checkpoint>;
  /** By the `seq` of an `after_prompt` or `after_tools` checkpoint. */
  readonly scans: Records<Scan>;
  /** By epoch: the machines that have held the workspace. Only in a shared store. */
  readonly homes: Records<Home>;
  /** By epoch. */
  readonly moves: Records<Move>;
  /** By hash: content that only a message on its way through Temporal names, kept from `gc`. */
  readonly pins: Records<Pin>;
  /** By `callName`, a dot, and the number of the start. */
  readonly claims: Records<Claim>;
  /** By `callName`. */
  readonly results: Records<CallResult>;
  /** By `callName`. */
  readonly requests: Records<StoredRequest>;
  /** By request id: reserves it, and leads to the call. */
  readonly requestIds: Records<CallAddress>;
  /** By request id. */
  readonly answers: Records<StoredAnswer>;
  /** By request id: the notify program has run. */
  readonly notified: Records<true>;
  /** By the hash of a tool and its arguments. */
  readonly remembered: Records<StoredAnswer>;
  /** What one reply of the root may have only so many of, by kind, `seq` and number: the call that took it. */
  readonly places: Records<string>;
  /** By the number of the execution, for as long as it is paused. */
  readonly pauses: Records<true>;
  /** By key. */
  readonly inbox: Records<InboxEntry>;
  /** By a message's id: the key of the first inbox entry that bore it. */
  readonly messageIds: Records<string>;
  /** By time. */
  readonly notices: Records<Notice>;
  /** By the activity that waits. These are replaced: they inform people, and nothing depends on them. */
  readonly retries: Records<Retry>;

  readonly #home: Home | undefined;

  constructor(runs: Runs, id: string, home?: Home) {
    this.#home = home;
    this.runs = runs;
    this.id = id;
    this.slug = slug(id);
    const records = <T>(kind: string, schema: z.ZodType<T>): Records<T> => {
      return new Records(runs.store, ['runs', this.slug, kind], schema);
    };
    this.log = slug(rootOf(id));
    const shared = <T>(kind: string, schema: z.ZodType<T>): Records<T> => {
      return new Records(runs.store, ['runs', this.log, kind], schema);
    };
    this.places = shared('places', z.string());
    this.pauses = records('pauses', z.literal(true));
    this.executions = records('executions', Execution);
    this.stops = records('stops', RunResult);
    this.checkpoints = records('checkpoints', Checkpoint);
    this.scans = records('scans', Scan);
    this.homes = shared('homes', Home);
    this.moves = records('moves', Move);
    this.pins = records('pins', Pin);
    this.claims = records('claims', Claim);
    this.results = records('results', CallResult);
    this.requests = records('requests', StoredRequest);
    this.requestIds = shared('request-ids', CallAddress);
    this.answers = shared('answers', StoredAnswer);
    this.notified = shared('notified', z.literal(true));
    this.remembered = shared('remembered', StoredAnswer);
    this.inbox = records('inbox', InboxEntry);
    this.messageIds = records('message-ids', z.string());
    this.notices = records('notices', Notice);
    this.retries = records('retries', Retry);
  }

  get root(): StoredRun {
    return new StoredRun(this.runs, rootOf(this.id), this.#home);
  }

  /** The machine that holds the workspace now. */
  async home(): Promise<Home | undefined> {
    return this.#home ?? (this.runs.store.shared ? this.homes.latest() : undefined);
  }

  /** The run as one attempt sees it, which does not look its home up again. */
  at(home: Home): StoredRun {
    return new StoredRun(this.runs, this.id, home);
  }

  /** With the workspace, and the paths into it, where they now are. */
  async placed(execution: Execution): Promise<Execution> {
    const home = await this.home();
    if (!home?.restored) return execution;
    const { workspace, settingsFile, kits } = execution.options;
    const moved = (path: string): string => rebase(path, workspace, home.workspace);
    const paths = {
      workspace: home.workspace,
      settingsFile: settingsFile && moved(settingsFile),
      kits: kits?.map(moved),
    };
    return { ...execution, options: { ...execution.options, ...paths } };
  }

  async checkpoint(seq: number): Promise<Checkpoint> {
    return (await this.checkpoints.read(seq)) ?? this.#lacks(`checkpoint ${seq}`);
  }

  async latestCheckpoint(): Promise<Checkpoint> {
    return (await this.checkpoints.latest()) ?? this.#lacks('checkpoint');
  }

  /** The calls that a checkpoint leaves to be answered. */
  async toolUsesAt({ position, head }: Checkpoint): Promise<ToolUse[]> {
    return position === 'after_model' ? toolUsesOf((await this.runs.messages.get(head)).content) : [];
  }

  /** Only a call's newest start is in question: whoever took its claim had settled those before it. */
  async newestStart(name: string): Promise<number> {
    let number = 0;
    while (await this.claims.read(`${name}.${number + 1}`)) number++;
    return number;
  }

  async newestClaim(name: string): Promise<Claim | undefined> {
    return this.claims.read(`${name}.${await this.newestStart(name)}`);
  }

  /** The message with the first prompt, the workspace's path and the instructions that the run began with. */
  async opening(): Promise<StoredMessage> {
    const { opening, head } = await this.checkpoint(0);
    return this.runs.messages.get(opening ?? head);
  }

  /** The first prompt. */
  async prompt(): Promise<string> {
    return textOf((await this.opening()).content.slice(0, 1));
  }

  /** Puts a value in the store, to be passed through Temporal by reference. The pin keeps `gc` from it meanwhile. */
  async refer(value: unknown): Promise<Reference> {
    const hash = hashOf(value);
    await this.pins.write(hash, { runId: this.id, hash, at: now() });
    return { ref: await this.runs.store.put(value) };
  }

  /** The scan that holds the files as they were at a checkpoint. Undefined if there is none, or none yet. */
  async scanAt(checkpoint: Checkpoint): Promise<Scan | undefined> {
    const { seq } = checkpoint;
    return ownsScan(checkpoint) ? this.scans.read(seq) : this.scanAt(await this.checkpoint(seq - 1));
  }

  async execution(number: number): Promise<Execution> {
    return this.placed((await this.executions.read(number)) ?? this.#lacks('record'));
  }

  async latestExecution(): Promise<Execution> {
    return this.placed((await this.executions.latest()) ?? this.#lacks('record'));
  }

  async emit(body: EventBody): Promise<void> {
    const event = { ...body, runId: this.id, at: now() };
    await this.runs.store.append(this.log, [event]);
    this.runs.observer?.(event);
  }

  #lacks(what: string): never {
    throw new HoldfastError(
      'run_not_in_store',
      `The store at ${this.runs.store.name} has no ${what} of run ${this.id}. ${SAME_STORE}`,
    );
  }
}

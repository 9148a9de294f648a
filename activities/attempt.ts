import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import { hasCode, messageOf } from '../src/base/errors.js';
import type { Environment } from '../src/base/home.js';
import type { Limit } from '../src/base/limit.js';
import { shorten } from '../src/base/text.js';
import type { Tenure } from '../src/calls/call.js';
import { INVALID_INPUT, RETRY_LATER } from '../src/protocol/failures.js';
import type { Runs } from '../src/runs/runs.js';
import type { Home } from '../src/runs/schema.js';
import type { StoredRun } from '../src/runs/stored-run.js';
import type { Destination } from '../src/sandbox/hosts.js';
import type { Profile } from '../src/sandbox/profile.js';
import type { Toolkit } from '../src/tools/registry.js';

const HEARTBEAT_MS = 500;
const LONGEST_LOCAL_DELAY_MS = 4000;

/** What a worker gives its activities. */
export interface Host {
  runs: Runs;
  toolkit: Toolkit;
  env: Environment;
  /** For runs that name none. */
  workspace: string;
  workspaceRoot: string | undefined;
  settingsFile: string | undefined;
  allowAll: boolean;
  /** Whether every run is sandboxed. */
  sandbox: boolean;
  kits: string[];
  /** Those kits, as they were when the worker started. */
  kitProfile: Profile | undefined;
  /** Temporal and the store, which no sandbox may reach. */
  ours: Destination[];
  /** Whether a run's own options may loosen the above. */
  trustClients: boolean;
  /** Whether the namespace has the search attribute for a run's state. */
  searchable: boolean;
  /** With a shared store: this machine, and the way to it. */
  fleet: Pick<Home, 'machine' | 'queue' | 'patienceMs'> | undefined;
  limits: Record<'modelCalls' | 'toolCalls', Limit>;
  /** Aborts when the worker begins to shut down. */
  draining: AbortSignal;
}

export interface Attempt extends Host {
  run: StoredRun;
  /** Aborts when Temporal no longer wants this attempt: a cancel, a missed heartbeat, or the worker's shutdown. */
  letGo: AbortSignal;
  /** In a fleet, for an activity that needs the workspace. */
  tenure?: Tenure;
}

/** Names the checkpoint that an activity starts from. */
export interface At {
  execution: number;
  seq: number;
}

/** An obstacle that will pass, with the wait that it calls for. */
export class RetryLater extends Error {
  readonly delayMs: number;

  constructor(reason: string, delayMs: number) {
    super(reason);
    this.delayMs = delayMs;
  }
}

export function invalidInput(reason: string): ApplicationFailure {
  return ApplicationFailure.nonRetryable(reason, INVALID_INPUT);
}

/** Doubles with each attempt, up to `longestMs`. The jitter spreads out runs that failed together. */
export function backoff(longestMs: number): number {
  return Math.round(
    Math.min(1000 * 2 ** (Context.current().info.attempt - 1), longestMs) * (1 - Math.random() / 4),
  );
}

/** Makes an activity of `body`: it heartbeats, and whatever it throws becomes a wait that `status` explains. */
export function asActivity<Input, Output>(
  host: Host,
  body: (input: Input, attempt: Attempt) => Promise<Output>,
): (input: Input) => Promise<Output> {
  return async (input) => {
    const context = Context.current();
    const run = host.runs.get(context.info.workflowExecution?.workflowId ?? '');
    const letGo = context.cancellationSignal;
    const retryKey = `${context.info.activityType} ${context.info.isLocal ? '' : JSON.stringify(input)}`;
    const heartbeat = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
    try {
      const output = await body(input, { ...host, run, letGo });
      await run.retries.remove(retryKey);
      return output;
    } catch (error) {
      if (letGo.aborted) throw new CancelledFailure('The attempt let go.');
      if (host.draining.aborted && error instanceof Error && error.name === 'AbortError')
        throw ApplicationFailure.create({ message: 'Its worker is draining.', nextRetryDelay: 1 });
      throw error instanceof ApplicationFailure ? error : await retryFailure(run, retryKey, error);
    } finally {
      clearInterval(heartbeat);
    }
  };
}

async function retryFailure(run: StoredRun, key: string, error: unknown): Promise<ApplicationFailure> {
  const delayMs = error instanceof RetryLater ? Math.max(1, error.delayMs) : backoff(LONGEST_LOCAL_DELAY_MS);
  const cause = hasCode(error, 'ENOSPC', 'EDQUOT') ? 'The disk is full. Free some space.' : messageOf(error);
  const retry = { reason: shorten(cause, 1000), nextAt: new Date(Date.now() + delayMs).toISOString() };
  try {
    await run.emit({ type: 'retry', ...retry });
    await run.retries.remove(key);
    await run.retries.write(key, retry);
  } catch {
    // The store itself may be the obstacle. Temporal shows the reason either way.
  }
  return ApplicationFailure.create({
    type: RETRY_LATER,
    message: retry.reason,
    details: [retry],
    nextRetryDelay: delayMs,
  });
}

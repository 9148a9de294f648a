import {
  ActivityCancellationType,
  ActivityFailure,
  ApplicationFailure,
  proxyLocalActivities,
  scheduleActivity,
  sleep,
  type ActivityOptions,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import { RETRY_LATER } from '../src/protocol/failures.js';
import type { Reference } from '../src/protocol/run.js';
import { Retry } from '../src/protocol/status.js';
import { summaryOf } from './markdown.js';

/** The most that is passed to an activity by value. History would keep a second copy of it. */
const INLINE_CHARACTERS = 1000;

export type Input<Name extends keyof Activities> = Parameters<Activities[Name]>[0];
export type Output<Name extends keyof Activities> = Awaited<ReturnType<Activities[Name]>>;

const DEFAULTS = {
  // A dead worker shows by its silence. The real deadlines are the tool's own and the model's idle limit.
  heartbeatTimeout: '5s',
  startToCloseTimeout: '30d',
  // Every activity is safe to repeat, and a run outlasts any outage, so attempts are not limited.
  retry: { initialInterval: '500ms', maximumInterval: '2s' },
  // `closeRun` ends the calls of a cancelled run, without waiting for their next heartbeat.
  cancellationType: ActivityCancellationType.TRY_CANCEL,
} satisfies ActivityOptions;

/** For quick writes of what a signal brought. Their arguments never enter history. */
export const local = proxyLocalActivities<Activities>({
  startToCloseTimeout: '30s',
  retry: { maximumInterval: '5s' },
});

/** Runs activities, and knows which of them wait to be retried. */
export class Dispatcher {
  readonly #retries = new Set<Retry>();

  get retry(): Retry | undefined {
    return [...this.#retries][0];
  }

  /**
   * Temporal retries without a word to the workflow, which keeps history flat through any outage. So that the
   * query can still say why the run waits, the first obstacle alone comes back here.
   */
  async run<Name extends keyof Activities>(
    name: Name,
    input: Input<Name>,
    options: ActivityOptions = {},
  ): Promise<Output<Name>> {
    const patient = { ...DEFAULTS, ...options, summary: options.summary && summaryOf(options.summary) };
    const impatient = { ...patient, retry: { ...patient.retry, nonRetryableErrorTypes: [RETRY_LATER] } };
    try {
      return await scheduleActivity<Output<Name>>(name, [input], impatient);
    } catch (error) {
      const cause = error instanceof ActivityFailure ? error.cause : undefined;
      if (!(cause instanceof ApplicationFailure && cause.type === RETRY_LATER)) throw error;
      const retry = Retry.parse(cause.details?.[0]);
      this.#retries.add(retry);
      try {
        await sleep(Math.max(1, Date.parse(retry.nextAt) - Date.now()));
        return await scheduleActivity<Output<Name>>(name, [input], patient);
      } finally {
        this.#retries.delete(retry);
      }
    }
  }
}

export async function referenceIfLarge<T>(value: T): Promise<T | Reference> {
  return JSON.stringify(value).length > INLINE_CHARACTERS ? local.storeValue(value) : value;
}

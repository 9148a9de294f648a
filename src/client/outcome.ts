import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type * as z from 'zod';
import { HoldfastError, messageOf } from '../base/errors.js';
import { explainIssues } from '../protocol/json.js';
import { parentOf } from '../protocol/lineage.js';
import { RunResult } from '../protocol/run.js';
import type { StoredRun } from '../runs/stored-run.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';
import { unknownRun } from './status.js';
import { describeWorkflow } from './workflows.js';

const RECONNECT_MS = 500;

/** Deadline exceeded, resource exhausted, unavailable, and the codes of a connection that broke mid-call. */
const PASSING_GRPC_CODES = new Set([1, 2, 4, 8, 13, 14]);

export type Closure =
  { type: 'completed'; result: unknown } | { type: 'failed'; reason: string } | { type: 'ended' };

/** Waits until the run's workflow is closed or gone, through any outage of Temporal. */
export async function awaitClosure(link: Link, runId: string, given?: AbortSignal): Promise<Closure> {
  const signal = AbortSignal.any([link.closed, ...(given ? [given] : [])]);
  // The SDK adds a listener for each history that it follows the run through.
  setMaxListeners(0, signal);
  const client = await link.client();
  for (;;) {
    try {
      const result: unknown = await client.withAbortSignal(signal, () =>
        client.workflow.getHandle(runId).result(),
      );
      return { type: 'completed', result };
    } catch (error) {
      signal.throwIfAborted();
      if (isTemporalError(error, 'WorkflowNotFoundError')) return { type: 'ended' };
      if (isTemporalError(error, 'WorkflowFailedError')) {
        const refused = isTemporalError(error.cause, 'ApplicationFailure');
        return refused ? { type: 'failed', reason: messageOf(error.cause) } : { type: 'ended' };
      }
      if (!isPassing(error)) throw error;
      await sleep(RECONNECT_MS, undefined, { signal });
    }
  }
}

/** The run's result, with its output whole. A cancel is a result too; a run that never stopped in good order throws. */
export async function resultOf(run: StoredRun, link: Link, closure: Closure): Promise<RunResult> {
  if (closure.type === 'failed') throw new HoldfastError('invalid_input', closure.reason);
  const result =
    closure.type === 'completed' && !parentOf(run.id)
      ? RunResult.parse(closure.result)
      : await storedResult(run, link);
  const { outputRef, ...rest } = result;
  return outputRef
    ? { ...rest, ...(await run.runs.load(outputRef, RunResult.pick({ output: true, value: true }))) }
    : rest;
}

async function storedResult(run: StoredRun, link: Link): Promise<RunResult> {
  const execution = await run.executions.latest();
  const view = (await link.target()) && (await describeWorkflow(link, run.id));
  if (!execution && !view) throw unknownRun(run.id);
  if (
    !execution ||
    (view && !['open', 'failed'].includes(view.state) && view.firstRunId !== execution.temporalRunId)
  ) {
    throw new HoldfastError(
      'run_terminated',
      `Run ${run.id} was ended before a worker took it, so its prompt was not taken in. Send that again.`,
    );
  }
  const stop = await run.stops.read(execution.number);
  if (stop) return stop;
  throw new HoldfastError(
    'run_terminated',
    `Run ${run.id} was terminated in Temporal. Resume it to go on from its last checkpoint.`,
  );
}

function isPassing(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return ('code' in error && PASSING_GRPC_CODES.has(Number(error.code))) || isPassing(error.cause);
}

/** The worker has checked the value against the JSON Schema. zod's refinements and transforms run only here. */
export function withParsedValue<Value>(
  result: RunResult,
  schema: z.ZodType<Value> | undefined,
): RunResult & { value?: Value } {
  if (result.value === undefined || !schema) return result as RunResult & { value?: Value };
  const parsed = schema.safeParse(result.value);
  if (parsed.success) return { ...result, value: parsed.data };
  throw new HoldfastError(
    'invalid_output',
    `The result of run ${result.runId} fails its schema (${explainIssues(parsed.error)}). Resume it with a message that says so.`,
  );
}

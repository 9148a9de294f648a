// agentsnap's trace, with the fields in the order that it writes them.
import * as z from 'zod';
import { sha256 } from '../base/hash.js';
import { NOT_RUN } from '../runs/origin.js';
import { resultText } from '../runs/previews.js';
import type { CallResult } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { endingOf, pastOf, type Turn } from './past.js';
import { portable, workspacesIn } from './trace-paths.js';

/** The spec has text here, and the real writers an object. */
const Failure = z.union([z.string(), z.looseObject({})]).nullish();

const TracedCall = z.looseObject({
  name: z.string(),
  args: z.unknown().optional(),
  result_hash: z.string().nullish(),
  error: Failure,
});

export const Trace = z.looseObject({
  version: z.literal(1, 'expected 1').optional(),
  model: z.string().nullish(),
  input: z.unknown().optional(),
  output: z.unknown().optional(),
  tools: z.array(TracedCall),
  error: Failure,
  fingerprint: z.unknown().optional(),
});
export type Trace = z.infer<typeof Trace>;

/** Our part of `fingerprint`, which agentsnap never compares. It lets equal runs in different folders match. */
export const Whereabouts = z.object({
  workspaces: z.array(z.string().max(4096)).max(1000),
  /** By `result_hash`, for the results that name a path of the run's own: the hash without it. */
  portable_hashes: z.record(z.string(), z.string()),
});
export type Whereabouts = z.infer<typeof Whereabouts>;

interface FinishedCall {
  name: string;
  args: unknown;
  result: CallResult;
}

export async function traceOf(run: StoredRun): Promise<Trace> {
  const [ending, turns] = [await endingOf(run), await pastOf(run)];
  const calls = await finishedCalls(turns);
  const failed = ending && ending.stopReason !== 'end_turn' && ending.stopReason !== 'checkpoint';
  return {
    version: 1,
    model: (await run.latestExecution()).options.model,
    input: await run.prompt(),
    output: ending?.stopReason === 'end_turn' ? ending.output : null,
    tools: calls.map(({ name, args, result }) =>
      result.isError
        ? { name, args, error: { name: result.outcome, message: resultText(result) } }
        : { name, args, result_hash: resultHash(result.content) },
    ),
    error: failed ? { name: ending.stopReason, message: ending.detail ?? 'The run was cancelled.' } : null,
    fingerprint: { node: process.version, ...whereaboutsOf(turns, calls) },
  };
}

/** Text is hashed as it is, and anything else as compact JSON. */
export function resultHash(result: unknown): string {
  return `sha256:${sha256(typeof result === 'string' ? result : JSON.stringify(result ?? null))}`;
}

/** In the order of the replies, not of finishing, so that equal runs match. A subagent's come before its `Task`. */
async function finishedCalls(turns: Turn[]): Promise<FinishedCall[]> {
  const finished: FinishedCall[] = [];
  for (const { use, claim, result, subagent } of turns.flatMap(({ calls }) => calls)) {
    for (const call of subagent ? await finishedCalls(await pastOf(subagent)) : []) finished.push(call);
    // A call that a fork set aside was never made.
    if (!result || result.content === NOT_RUN) continue;
    finished.push({ name: use.name, args: claim?.changedArgs ?? use.input, result });
  }
  return finished;
}

function whereaboutsOf(turns: Turn[], calls: FinishedCall[]): Whereabouts {
  const workspaces = [...new Set(workspacesIn(turns.map(({ message }) => message)))];
  const hashes = calls
    .filter(({ result }) => !result.isError)
    .map(
      ({ result: { content } }) => [resultHash(content), resultHash(portable(content, workspaces))] as const,
    );
  return { workspaces, portable_hashes: Object.fromEntries(hashes.filter(([own, any]) => own !== any)) };
}

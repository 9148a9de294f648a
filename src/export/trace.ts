// agentsnap's trace, with the fields in the order that it writes them.
import * as z from 'zod';
import { sha256 } from '../base/hash.js';
import { NOT_RUN } from '../runs/origin.js';
import { resultText } from '../runs/previews.js';
import type { StoredRun } from '../runs/stored-run.js';
import { endingOf, pastOf } from './past.js';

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
});
export type Trace = z.infer<typeof Trace>;

export async function traceOf(run: StoredRun): Promise<Trace> {
  const ending = await endingOf(run);
  const failed = ending && ending.stopReason !== 'end_turn' && ending.stopReason !== 'checkpoint';
  return {
    version: 1,
    model: (await run.latestExecution()).options.model,
    input: await run.prompt(),
    output: ending?.stopReason === 'end_turn' ? ending.output : null,
    tools: await finishedCalls(run),
    error: failed ? { name: ending.stopReason, message: ending.detail ?? 'The run was cancelled.' } : null,
    fingerprint: { node: process.version, holdfast: run.id },
  };
}

/** Text is hashed as it is, and anything else as compact JSON. */
export function resultHash(result: unknown): string {
  return `sha256:${sha256(typeof result === 'string' ? result : JSON.stringify(result ?? null))}`;
}

/** In the order of the replies, not of finishing, so that equal runs match. A subagent's come before its `Task`. */
async function finishedCalls(run: StoredRun): Promise<Trace['tools']> {
  const traced: Trace['tools'] = [];
  for (const { use, claim, result, subagent } of (await pastOf(run)).flatMap(({ calls }) => calls)) {
    for (const call of subagent ? await finishedCalls(subagent) : []) traced.push(call);
    // A call that a fork set aside was never made.
    if (!result || result.content === NOT_RUN) continue;
    const outcome = result.isError
      ? { error: { name: result.outcome, message: resultText(result) } }
      : { result_hash: resultHash(result.content) };
    traced.push({ name: use.name, args: claim?.changedArgs ?? use.input, ...outcome });
  }
  return traced;
}

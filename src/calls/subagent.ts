import { HoldfastError } from '../base/errors.js';
import {
  depthOf,
  MAX_DEPTH,
  MAX_SUBAGENTS,
  parentOf,
  SHARED_STOPS,
  subagentId,
} from '../protocol/lineage.js';
import { RunResult } from '../protocol/run.js';
import { MAX_RELAYED_REQUESTS } from '../protocol/signals.js';
import type { CallAddress, CallResult } from '../runs/schema.js';
import { spentAt } from '../runs/spending.js';
import type { Call, Finding, Start } from './call.js';
import { fitForModel } from './output.js';
import { errorResult, fromTool } from './results.js';

/** Takes one of the places that a reply of the root has for subagents, or throws what the model is told. */
export async function admitSubagent(call: Call): Promise<void> {
  if (depthOf(call.run.id) >= MAX_DEPTH) {
    throw new HoldfastError('too_deep', `Subagents nest at most ${MAX_DEPTH} deep. Do this work yourself.`);
  }
  if (await takePlace(call, 'subagent', MAX_SUBAGENTS)) return;
  throw new HoldfastError(
    'too_many',
    `There are already ${MAX_SUBAGENTS} subagents for this step, which is the limit. Do this work yourself.`,
  );
}

/** A subagent's request adds to the history of its root, which cannot start a new one until the subagent ends. */
export async function mayAsk(call: Call): Promise<boolean> {
  return depthOf(call.run.id) === 0 || takePlace(call, 'request', MAX_RELAYED_REQUESTS);
}

/** The first write wins, so the limit holds across subagents and workers, and a retry finds its own place again. */
async function takePlace({ run, address, id }: Call, kind: string, limit: number): Promise<boolean> {
  for (let place = 0; place < limit; place++) {
    const name = `${kind}.${callOfRoot(address).seq}.${place}`;
    if (((await run.places.read(name)) ?? (await run.places.write(name, id))) === id) return true;
  }
  return false;
}

/** The workflow runs a subagent, as a child. All there is to do here is to see how far it has come. */
export async function followSubagent({ call, folder, cancelling }: Start): Promise<Finding> {
  const subagent = call.run.runs.get(subagentId(call.address));
  const execution = await subagent.executions.latest();
  const stop = execution && (await subagent.stops.read(execution.number));
  const over = stop && !SHARED_STOPS.includes(stop.stopReason);
  if (!over && !cancelling) return { type: 'unfinished_subagent' };

  const checkpoint = await subagent.checkpoints.latest();
  const usage = checkpoint && (await spentAt(subagent, checkpoint));
  const whole = stop?.outputRef
    ? await call.run.runs.load(stop.outputRef, RunResult.pick({ output: true }))
    : stop;
  const output = fitForModel(Buffer.from(whole?.output ?? ''), folder);
  return { type: 'finished', result: { ...reportOf(over ? { ...stop, output } : undefined), usage } };
}

function reportOf(stop: RunResult | undefined): CallResult {
  if (stop?.stopReason === 'end_turn') return fromTool({ content: stop.output, isError: false });
  const lastWords = stop?.output ? `\n\nIts last words:\n${stop.output}` : '';
  if (!stop || stop.stopReason === 'cancelled') {
    return errorResult(
      'cancelled',
      `The subagent was cancelled, and may have done part of its work.${lastWords}`,
    );
  }
  return errorResult('failed', `The subagent stopped before it finished (${stop.stopReason}).${lastWords}`);
}

function callOfRoot(address: CallAddress): CallAddress {
  const parent = parentOf(address.runId);
  return parent ? callOfRoot(parent) : address;
}

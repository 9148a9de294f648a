import type { Checkpoint } from '../protocol/checkpoint.js';
import { JsonObject } from '../protocol/json.js';
import type { Runs } from './runs.js';
import { callName, type StoredRun } from './stored-run.js';

/** The state at an `after_model` checkpoint, with what its reply's finished calls have set, in call order. */
export async function toolStateAt(run: StoredRun, checkpoint: Checkpoint): Promise<JsonObject> {
  const { seq, tool_state } = checkpoint;
  const state = tool_state === undefined ? {} : await run.runs.load(tool_state, JsonObject);
  for (const index of (await run.toolUsesAt(checkpoint)).keys()) {
    Object.assign(state, (await run.results.read(callName({ seq, index })))?.state);
  }
  return state;
}

/** A folder's instructions go with the transcript that held them, so the next `Read` there must bring them again. */
export async function withoutInstructionsShown(
  runs: Runs,
  state: string | undefined,
): Promise<string | undefined> {
  if (state === undefined) return undefined;
  const entries = Object.entries(await runs.load(state, JsonObject));
  return runs.store.put(Object.fromEntries(entries.filter(([name]) => !name.startsWith('instructions:'))));
}

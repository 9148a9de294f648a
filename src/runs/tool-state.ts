import type { Checkpoint } from '../protocol/checkpoint.js';
import { JsonObject } from '../protocol/json.js';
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

import { toolUsesOf } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { JsonObject } from '../protocol/json.js';
import { callName, type StoredRun } from './stored-run.js';

/** The state at an `after_model` checkpoint, with what its reply's finished calls have set, in call order. */
export async function toolStateAt(
  run: StoredRun,
  { seq, head, tool_state }: Checkpoint,
): Promise<JsonObject> {
  const state = tool_state === undefined ? {} : await run.runs.load(tool_state, JsonObject);
  for (const index of toolUsesOf((await run.runs.messages.get(head)).content).keys()) {
    Object.assign(state, (await run.results.read(callName({ seq, index })))?.state);
  }
  return state;
}

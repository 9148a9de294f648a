import { errorResult, unknownOutcome } from '../calls/results.js';
import type { Message } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import type { JsonObject } from '../protocol/json.js';
import { resultBlock } from '../runs/corrections.js';
import { originAt } from '../runs/origin.js';
import type { Runs } from '../runs/runs.js';
import type { Origin } from '../runs/schema.js';
import type { StoredRun } from '../runs/stored-run.js';
import { momentAt } from '../runs/timeline.js';
import { toolStateAt } from '../runs/tool-state.js';
import { seal, unseal, type Snapshot } from './format.js';

export async function saveSnapshot(
  run: StoredRun,
  checkpoint: Checkpoint,
  metadata: JsonObject,
): Promise<Snapshot> {
  const { prompt, workspace, cycle_index, app_data, reply, prefixDigest } = await originAt(run, checkpoint);
  const messages = (await run.runs.transcript(checkpoint.head)).map(({ role, content }) => ({
    role,
    content,
  }));
  const state = {
    messages: [...messages, ...(await resultsSoFar(run, checkpoint))],
    prompt,
    workspace,
    cycle_index,
    app_data,
    tool_state: await toolStateAt(run, checkpoint),
    reply,
    prefix_digest: prefixDigest,
  };
  return seal(state, metadata);
}

/** Puts a snapshot's content in this store. */
export async function loadSnapshot(runs: Runs, snapshot: unknown): Promise<Origin> {
  const { messages, tool_state, prefix_digest, ...state } = unseal(snapshot);
  return {
    ...state,
    head: await runs.putTranscript(messages),
    tool_state: await runs.store.put(tool_state),
    prefixDigest: prefix_digest,
  };
}

/** Once one call of a reply has begun, loading the snapshot must not start it again. */
async function resultsSoFar(run: StoredRun, checkpoint: Checkpoint): Promise<Message[]> {
  const { calls } = await momentAt(run, checkpoint);
  if (!calls.some(({ claim }) => claim)) return [];
  const running = unknownOutcome('this call was still running when the conversation was saved');
  const waiting = errorResult('cancelled', 'This call had not begun when the conversation was saved.');
  const content = calls.map(({ use, claim, result }) =>
    resultBlock(use.id, result ?? (claim ? running : waiting)),
  );
  return [{ role: 'user', content }];
}

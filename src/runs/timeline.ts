// A run's past as one list, read from the records that it acted on. Listings, exports and the console show this.
import type { ToolUse } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { subagentId } from '../protocol/lineage.js';
import type { CallResult, Claim, StoredAnswer, StoredMessage, StoredRequest } from './schema.js';
import { callName, type StoredRun } from './stored-run.js';

/** A checkpoint, and the message that it added. */
export interface Moment {
  checkpoint: Checkpoint;
  message: StoredMessage;
  /** Only at `after_model`. */
  calls: PastCall[];
}

export interface PastCall {
  use: ToolUse;
  /** The newest. Its time is when the call started or was refused. */
  claim?: Claim;
  /** Absent while the call waits or runs, and for the calls of a reply that was cut off. */
  result?: CallResult;
  request?: StoredRequest;
  answer?: StoredAnswer;
  /** Once it has opened. */
  subagent?: StoredRun;
}

/** Oldest first. A fork's begins where it was forked. */
export async function* timelineOf(run: StoredRun, from: number = 0): AsyncGenerator<Moment> {
  for (let seq = from; ; seq++) {
    const checkpoint = await run.checkpoints.read(seq);
    if (!checkpoint) return;
    yield await momentAt(run, checkpoint);
  }
}

export async function momentAt(run: StoredRun, checkpoint: Checkpoint): Promise<Moment> {
  const calls: PastCall[] = [];
  for (const [index, use] of (await run.toolUsesAt(checkpoint)).entries()) {
    const address = { runId: run.id, seq: checkpoint.seq, index };
    const name = callName(address);
    const [claim, result, request] = await Promise.all([
      run.newestClaim(name),
      run.results.read(name),
      run.requests.read(name),
    ]);
    const answer = request && (await run.answers.read(request.id));
    const subagent = claim?.intent.type === 'subagent' ? run.runs.get(subagentId(address)) : undefined;
    calls.push({
      use,
      claim,
      result,
      request,
      answer,
      subagent: (await subagent?.checkpoints.read(0)) && subagent,
    });
  }
  return { checkpoint, message: await run.runs.messages.get(checkpoint.head), calls };
}

import type { Decision } from '../protocol/decision.js';
import type { CallOutcome } from '../protocol/events.js';
import type { JsonObject } from '../protocol/json.js';
import { subagentId } from '../protocol/lineage.js';
import type { Answer } from '../protocol/signals.js';
import type { Claim, Ruling } from './schema.js';
import { callName, type StoredRun } from './stored-run.js';

/** How the gate dealt with one call. */
export interface DecisionRecord {
  runId: string;
  seq: number;
  index: number;
  tool: string;
  /** As the model gave them. */
  args: unknown;
  /** As a person changed them. */
  changedArgs?: JsonObject;
  /** The gate's last word on the call, with the rule and its source, and when it was acted on. */
  decision: Decision;
  at: string;
  /** The request that the call made, and the decision that led to it. */
  request?: { id: string; at: string; decision: Decision };
  /** With no `request`, this is an earlier approval of the same call, which was to be remembered. */
  answer?: Answer & { at: string };
  /** Absent while the call waits or runs. */
  outcome?: CallOutcome;
}

/** Every call that reached the gate, in order, with a subagent's after the call that started it. It is read from the records that the run itself acted on. */
export async function readDecisions(run: StoredRun): Promise<DecisionRecord[]> {
  const names = [...(await run.claims.names()), ...(await run.requests.names())];
  const replies = [...new Set(names.map((name) => parseInt(name)))].sort((a, b) => a - b);
  const records: DecisionRecord[] = [];
  for (const seq of replies) {
    const uses = await run.toolUsesAt(await run.checkpoint(seq));
    for (const [index, { name: tool, input: args }] of uses.entries()) {
      const grounds = await groundsOf(run, callName({ seq, index }));
      if (grounds) records.push({ runId: run.id, seq, index, tool, args, ...grounds });
      if (grounds)
        records.push(...(await readDecisions(run.runs.get(subagentId({ runId: run.id, seq, index })))));
    }
  }
  return records;
}

type Grounds = Omit<DecisionRecord, 'runId' | 'seq' | 'index' | 'tool' | 'args'>;

async function groundsOf(run: StoredRun, name: string): Promise<Grounds | undefined> {
  const claim = await lastRuled(run, name);
  const request = await run.requests.read(name);
  const latest = claim
    ? { ...claim.ruling, at: claim.at }
    : request && { decision: request.decision, at: request.createdAt };
  if (!latest) return undefined;

  const answered = claim?.ruling.answer ?? (request && (await run.answers.read(request.id)));
  return {
    changedArgs: claim?.changedArgs,
    decision: latest.decision,
    at: latest.at,
    request: request && { id: request.id, at: request.createdAt, decision: request.decision },
    answer: answered && { ...answered.answer, receipt: undefined, at: answered.at },
    outcome: (await run.results.read(name))?.outcome,
  };
}

async function lastRuled(run: StoredRun, name: string): Promise<(Claim & { ruling: Ruling }) | undefined> {
  let found: (Claim & { ruling: Ruling }) | undefined;
  for (let number = 0; ; number++) {
    const claim = await run.claims.read(`${name}.${number}`);
    if (!claim) return found;
    if (claim.ruling) found = { ...claim, ruling: claim.ruling };
  }
}

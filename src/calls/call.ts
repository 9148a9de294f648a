import { join } from 'node:path';
import { sha256 } from '../base/hash.js';
import { holdfastHome, type Environment } from '../base/home.js';
import type { ToolUse } from '../model/messages.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import { summarizeArgs } from '../runs/previews.js';
import type { CallAddress, CallResult, Claim, Home, Move } from '../runs/schema.js';
import { callName, type StoredRun } from '../runs/stored-run.js';

/** One tool call of one reply. */
export interface Call {
  run: StoredRun;
  /** The `after_model` checkpoint whose reply asked for it. */
  checkpoint: Checkpoint;
  address: CallAddress;
  /** Its key among the run's records. */
  name: string;
  /** What tools get as HOLDFAST_CALL_ID. */
  id: string;
  use: ToolUse;
  /** Where this machine keeps the files of the run's calls. */
  runFolder: string;
  /** Those of the sandbox's credentials, which no result may hold. */
  secrets: string[];
  /** In a fleet. */
  tenure?: Tenure;
}

/** One machine's hold on a run. */
export interface Tenure {
  home: Home;
  /** Throws once another machine has taken over. */
  fence(): Promise<void>;
  /** If it took the run over itself. */
  move?: Move;
  /** Set where a client winds a run up from some other machine. */
  remote?: boolean;
}

/** One try at making a call's effect happen, under one claim. */
export interface Start {
  call: Call;
  claim: Claim;
  /** Holds the start's lock, and a process's input, output and end. */
  folder: string;
  /** Aborts when this attempt should let go, leaving the effect to run on for another to pick up. */
  letGo: AbortSignal;
  /** Whether to end the effect rather than wait for it. */
  cancelling: boolean;
}

/** What became of a start. */
export type Finding =
  | { type: 'finished'; result: CallResult }
  /** Its subagent has yet to run, or to go on. */
  | { type: 'unfinished_subagent' }
  /** It had no effect, and now never can. */
  | { type: 'void' }
  /** It began, and its result is gone. */
  | { type: 'lost'; result: CallResult };

export function callsFolder(run: StoredRun, env: Environment): string {
  return join(holdfastHome(env), 'calls', run.slug);
}

export async function callsAt(run: StoredRun, checkpoint: Checkpoint, env: Environment): Promise<Call[]> {
  const runFolder = callsFolder(run, env);
  // The time keeps ids apart when a run's id is used again after the run was deleted.
  const replyId = sha256(`${checkpoint.created_at} ${checkpoint.seq} ${run.id}`).slice(0, 24);
  return (await run.toolUsesAt(checkpoint)).map((use, index) => {
    const address = { runId: run.id, seq: checkpoint.seq, index };
    return {
      run,
      checkpoint,
      address,
      name: callName(address),
      id: `${replyId}-${index}`,
      use,
      runFolder,
      secrets: [],
    };
  });
}

export async function callAt(
  run: StoredRun,
  { seq, index }: Omit<CallAddress, 'runId'>,
  env: Environment,
): Promise<Call> {
  const call = (await callsAt(run, await run.checkpoint(seq), env))[index];
  if (!call) throw new Error(`Checkpoint ${seq} of run ${run.id} has no call ${index}.`);
  return call;
}

export function startFolder(call: Call, claim: Claim): string {
  return join(call.runFolder, `${call.name}-${claim.token}`);
}

/** The fields by which events name a call. */
export function describeCall(
  { address, use }: Call,
  claim?: Claim,
): { seq: number; index: number; tool: string; summary: string } {
  const summary = summarizeArgs(claim?.changedArgs ?? use.input);
  return { seq: address.seq, index: address.index, tool: use.name, summary };
}

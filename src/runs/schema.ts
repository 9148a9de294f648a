// What the store holds. Users keep these for ever: add optional fields, and change nothing else without a migration.
import * as z from 'zod';
import { ProcessId } from '../base/processes.js';
import { ContentBlock } from '../model/messages.js';
import { Checkpoint, Hash } from '../protocol/checkpoint.js';
import { Decision } from '../protocol/decision.js';
import { CallOutcome, McpServers } from '../protocol/events.js';
import { Route } from '../protocol/home.js';
import { JsonObject } from '../protocol/json.js';
import { RunOptions, Text } from '../protocol/run.js';
import { Answer } from '../protocol/signals.js';
import { PendingRequest } from '../protocol/status.js';
import { Usage } from '../protocol/usage.js';
import { Profile } from '../sandbox/profile.js';
import { SubagentRole, ToolResult, ToolSpec } from '../tools/tool.js';

export const StoredMessage = z.object({
  parent: Hash.nullable(),
  role: z.enum(['user', 'assistant']),
  content: z.array(ContentBlock),
});
export type StoredMessage = z.infer<typeof StoredMessage>;

export const StoredPrefix = z.object({
  system: z.string(),
  tools: z.array(ToolSpec),
  /** What a subagent's system prompt is built on, where that is not `system`. */
  subagentSystem: z.string().optional(),
  outputSchema: JsonObject.optional(),
  mcpServers: McpServers.optional(),
});
export type StoredPrefix = z.infer<typeof StoredPrefix>;

export const RunEntry = z.object({ runId: z.string() });

export const Pin = z.object({ runId: z.string(), hash: Hash, at: z.string() });
export type Pin = z.infer<typeof Pin>;

/** In place of `openedBy`: `gc` has begun to remove the run. */
export const REMOVAL = 'gc';

/** One stretch of a run, from a start or a resume to a stop. */
export const Execution = z.object({
  /** From 0. */
  number: z.number(),
  /** Tells a retry of the activity that opened it from a second attempt to use the run's id. */
  openedBy: z.string(),
  /** Temporal's first run id, which continue-as-new keeps. */
  temporalRunId: z.string(),
  taskQueue: z.string(),
  options: RunOptions.required({ workspace: true, model: true }),
  /** For the checkpoints that it writes, in place of that of the one that it went on from. */
  appData: JsonObject.optional(),
  sandbox: Profile.optional(),
  /** The checkpoint that the run was forked from. */
  forkedFrom: z.object({ runId: z.string(), seq: z.number() }).optional(),
  /** A preview of the run's first prompt. */
  title: z.string(),
  /** When the run first opened. */
  createdAt: z.string(),
  startedAt: z.string(),
});
export type Execution = z.infer<typeof Execution>;

export const CallAddress = z.object({ runId: z.string(), seq: z.number(), index: z.number() });
export type CallAddress = z.infer<typeof CallAddress>;

export const StoredRequest = z.object({ ...PendingRequest.shape, call: CallAddress, decision: Decision });
export type StoredRequest = z.infer<typeof StoredRequest>;

export const StoredAnswer = z.object({
  answer: Answer,
  at: z.string(),
  /** Tells a retry of the activity that recorded it from a second answer. */
  signal: z.string(),
  /** The gate's decision on the arguments, where the answer changed them. */
  decision: Decision.optional(),
});
export type StoredAnswer = z.infer<typeof StoredAnswer>;

/** Why a call was let through, or was not. */
export const Ruling = z.object({
  decision: Decision,
  answer: StoredAnswer.optional(),
});
export type Ruling = z.infer<typeof Ruling>;

export const CallResult = z.object({
  ...ToolResult.shape,
  outcome: CallOutcome,
  /** Set by a reject rule that has no message: the run stops. The text is for a person. */
  halt: z.string().optional(),
  /** A subagent's totals. */
  usage: Usage.optional(),
  /** Found by another attempt than the one that started the call. */
  recovered: z.literal(true).optional(),
  /** When it was recorded. */
  at: z.string().optional(),
});
export type CallResult = z.infer<typeof CallResult>;

/** What the claim's owner is about to do, with enough detail for another worker to find out whether it did. */
export const Intent = z.discriminatedUnion('type', [
  z.object({ type: z.literal('process'), timeoutMs: z.number() }),
  z.object({
    type: z.literal('write'),
    path: z.string(),
    draft: z.string(),
    hash: Hash,
    result: ToolResult,
  }),
  z.object({ type: z.literal('function'), timeoutMs: z.number() }),
  z.object({ type: z.literal('subagent'), prompt: z.string(), ...SubagentRole.shape }),
  /** The call never runs, and this is what the model is told. */
  z.object({ type: z.literal('refusal'), result: CallResult }),
]);
export type Intent = z.infer<typeof Intent>;

export const Claim = z.object({
  token: z.string(),
  owner: ProcessId,
  /** The home that it was taken on. */
  epoch: z.number().optional(),
  at: z.string(),
  intent: Intent,
  idempotent: z.boolean(),
  /** The starts before this one that began and left no result. */
  lost: z.array(CallResult),
  /** Absent if the call never reached the gate: it was invalid or cancelled. */
  ruling: Ruling.optional(),
  /** The arguments that run, where a person changed them. */
  changedArgs: JsonObject.optional(),
});
export type Claim = z.infer<typeof Claim>;

/** A person's message, kept from the moment that it arrives until the transcript takes it in. */
export const InboxEntry = z.object({
  key: z.string(),
  text: Text,
  id: z.string().optional(),
  /** It is no reason to go on for an agent that has ended its turn. */
  aside: z.boolean().optional(),
});
export type InboxEntry = z.infer<typeof InboxEntry>;

/** What a scan of the workspace found. */
export const Scan = z.object({
  /** When it began, and on which of the run's homes. */
  at: z.string().optional(),
  epoch: z.number().optional(),
  /** Null if the workspace as a whole was skipped. */
  tree: Hash.nullable(),
  /** The first few of what was left out, other than by ignore rules. */
  skipped: z.array(z.object({ path: z.string(), reason: z.string() })),
});
export type Scan = z.infer<typeof Scan>;

/** The state that a run begins with, when that is not a prompt: another run's checkpoint, or a snapshot. */
export const Origin = z.object({
  ...Checkpoint.pick({ head: true, cycle_index: true, app_data: true, tool_state: true, reply: true }).shape,
  /** Absent for a snapshot. */
  fork: z.object({ runId: z.string(), seq: z.number(), prefix: Hash }).optional(),
  /** The sandbox that the transcript knows of. */
  sandbox: Profile.optional(),
  /** The files that the new workspace begins with. */
  tree: Hash.optional(),
  /** The first prompt. */
  prompt: z.string(),
  /** The workspace that the transcript speaks of. */
  workspace: z.string(),
  /** Of the system prompt and the tools that the transcript's thinking is bound to. */
  prefixDigest: Hash,
});
export type Origin = z.infer<typeof Origin>;

export const Home = z.object({
  ...Route.shape,
  machine: z.string(),
  workspace: z.string(),
  /** If the worker made the workspace: what it put there. */
  fresh: z.object({ tree: Hash.optional() }).optional(),
  /** After a takeover: the workspace before, and the scan that the files came from. */
  restored: z.object({ from: z.string(), ...Scan.pick({ at: true, epoch: true }).shape }).optional(),
});
export type Home = z.infer<typeof Home>;

/** Where one run or subagent was when its workspace moved. */
export const Move = z.object({
  seq: z.number(),
  /** Whether the files may now differ from what its model believes. */
  lostWork: z.boolean(),
});
export type Move = z.infer<typeof Move>;

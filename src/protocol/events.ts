import * as z from 'zod';
import { Hash } from './checkpoint.js';
import { RunResult } from './run.js';
import { Notice, PendingRequest, Retry } from './status.js';
import { Usage } from './usage.js';

export const CallOutcome = z.enum(['succeeded', 'failed', 'invalid', 'rejected', 'cancelled', 'unknown']);
export type CallOutcome = z.infer<typeof CallOutcome>;

/** As they were when the run first opened. */
export const McpServers = z.array(z.object({ name: z.string(), status: z.string() }));

/** `seq` is the checkpoint that the step writes; for a call, the `after_model` checkpoint that asked for it. */
const seq = z.number();
const call = { seq, index: z.number() };

/** All that can be watched. Events name large content by hash, or carry a preview of it. */
export const EventBody = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('run_start'),
    execution: z.number(),
    model: z.string(),
    workspace: z.string(),
    tools: z.array(z.string()),
    mcpServers: McpServers.optional(),
    warnings: z.array(z.string()),
    /** For a subagent: the call that started it. */
    parent: z.object({ runId: z.string(), ...call, toolUseId: z.string() }).optional(),
  }),
  z.object({ type: z.literal('prompt'), seq, message: Hash, preview: z.string() }),
  /** A second one for the same `seq` voids the deltas before it. */
  z.object({ type: z.literal('model_start'), seq, attempt: z.string() }),
  z.object({
    type: z.literal('model_delta'),
    seq,
    attempt: z.string(),
    kind: z.enum(['text', 'thinking']),
    text: z.string(),
  }),
  /** `usage` is the run's total. The reply's `stopReason` is the API's own, such as `tool_use`. */
  z.object({
    type: z.literal('model_end'),
    seq,
    message: Hash,
    usage: Usage,
    reply: z.object({ stopReason: z.string(), usage: Usage }),
  }),
  /** A cycle's tool results, or what the model is told about a reply that could not be acted on. */
  z.object({ type: z.literal('results'), seq, message: Hash }),
  z.object({ type: z.literal('compaction_start'), seq }),
  /** `message` is the whole of the new transcript. */
  z.object({
    type: z.literal('compaction_end'),
    seq,
    message: Hash,
    usage: Usage,
    summary: z.object({ usage: Usage }),
  }),
  z.object({ type: z.literal('retry'), ...Retry.shape }),
  z.object({ type: z.literal('request'), ...call, request: PendingRequest }),
  z.object({
    type: z.literal('answer'),
    id: z.string(),
    action: z.enum(['approve', 'reject', 'expire']),
    by: z.string().optional(),
    receipt: z.string().optional(),
    /** Whether the answer changed the call's arguments. */
    changed: z.boolean().optional(),
  }),
  /** Another machine has restored the workspace. */
  z.object({ type: z.literal('takeover'), from: z.string(), to: z.string(), workspace: z.string() }),
  z.object({ type: z.literal('pause'), paused: z.boolean() }),
  z.object({ type: z.literal('notice'), notice: Notice }),
  z.object({ type: z.literal('call_start'), ...call, tool: z.string(), summary: z.string() }),
  /** A worker found the call's process, started by another attempt, and follows it from here. */
  z.object({ type: z.literal('call_recovered'), ...call, tool: z.string(), summary: z.string() }),
  z.object({ type: z.literal('call_output'), ...call, offset: z.number(), text: z.string() }),
  z.object({
    type: z.literal('call_end'),
    ...call,
    tool: z.string(),
    summary: z.string(),
    outcome: CallOutcome,
    preview: z.string(),
  }),
  z.object({ type: z.literal('run_stop'), execution: z.number(), result: RunResult }),
]);
export type EventBody = z.infer<typeof EventBody>;

export const EventHeader = z.object({ runId: z.string(), at: z.string() });
export type RunEvent = EventBody & z.infer<typeof EventHeader>;

/**
 * An attempt that finds its step already done emits the step's event again, since the attempt before it may
 * have died first. Events with the same key are such repeats.
 */
export function repeatKey(event: RunEvent): string | undefined {
  switch (event.type) {
    case 'run_start':
    case 'run_stop':
      return `${event.type} ${event.execution} ${event.runId}`;
    case 'prompt':
    case 'model_end':
    case 'results':
    case 'compaction_end':
      return `${event.type} ${event.seq} ${event.runId}`;
    case 'request':
    case 'call_end':
      return `${event.type} ${event.seq} ${event.index} ${event.runId}`;
    case 'answer':
      return `${event.type} ${event.id}`;
    default:
      return undefined;
  }
}

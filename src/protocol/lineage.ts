// A subagent is a run of its own, and its id says which call started it. So no record is needed to find its root.
import type { StopReason } from './checkpoint.js';

/** A root run is at depth 0. */
export const MAX_DEPTH = 3;

/** Under one reply of the root, at all depths together. */
export const MAX_SUBAGENTS = 50;

/** The stops that are the whole tree's: the root stops too, and a resume takes the subagent up where it was. */
export const SHARED_STOPS: readonly StopReason[] = [
  'max_cycles',
  'max_total_tokens',
  'max_cost',
  'provider_error',
];

interface CallAddress {
  runId: string;
  seq: number;
  index: number;
}

export function subagentId({ runId, seq, index }: CallAddress): string {
  return `${runId}/task-${seq}.${index}`;
}

/** The call that started this run, if it is a subagent. */
export function parentOf(id: string): CallAddress | undefined {
  const found = /\/task-(\d+)\.(\d+)$/.exec(id);
  return found
    ? { runId: id.slice(0, found.index), seq: Number(found[1]), index: Number(found[2]) }
    : undefined;
}

export function rootOf(id: string): string {
  const parent = parentOf(id);
  return parent ? rootOf(parent.runId) : id;
}

export function depthOf(id: string): number {
  const parent = parentOf(id);
  return parent ? depthOf(parent.runId) + 1 : 0;
}

/** Whether `id` is that run, or a subagent at any depth below it. */
export function isWithin(id: string, runId: string): boolean {
  const parent = parentOf(id);
  return id === runId || (parent !== undefined && isWithin(parent.runId, runId));
}

// What the console's server and its page say to each other.
import type { RunDetails } from '../client/status.js';
import type { Field } from '../protocol/call-text.js';
import type { Checkpoint } from '../protocol/checkpoint.js';
import type { Decision } from '../protocol/decision.js';
import type { CallOutcome, RunEvent } from '../protocol/events.js';
import type { Answer } from '../protocol/signals.js';
import type { PendingRequest } from '../protocol/status.js';
import type { FileChange } from '../workspace/changes.js';

export interface InboxItem extends PendingRequest {
  runId: string;
  /** The run's. */
  title: string;
  fields: Field[];
  parts: Pick<NonNullable<Decision['parts']>[number], 'text' | 'action' | 'reason'>[];
  /** What the agent said with this call. */
  said: string;
}

export interface InboxView {
  version: string;
  items: InboxItem[];
}

export interface RunView extends RunDetails {
  forkedFrom?: { runId: string; seq: number };
  temporalUrl?: string;
  /** What to do, if the run is open and no worker serves it. */
  advice?: string;
}

export interface Block {
  /** `context` is what Holdfast told the model: surroundings, instructions, a summary. */
  kind: 'prompt' | 'context' | 'thinking' | 'reply';
  text: string;
}

export interface CallView {
  tool: string;
  summary: string;
  fields: Field[];
  decision?: Pick<Decision, 'action' | 'reason'>;
  answer?: Pick<Answer, 'action' | 'by'> & { changed: boolean };
  outcome?: CallOutcome;
  output?: string;
  recovered?: boolean;
  subagent?: string;
  requestedAt?: string;
  answeredAt?: string;
  startedAt?: string;
  endedAt?: string;
}

/** A checkpoint, and what happened on the way to it. */
export interface StepView extends Pick<Checkpoint, 'seq' | 'position' | 'reply'> {
  cycle: number;
  at: string;
  blocks: Block[];
  calls: CallView[];
  /** The first few. */
  files: Pick<FileChange, 'path' | 'change'>[];
  fileCount: number;
}

export interface StepPage {
  steps: StepView[];
  /** The `seq` of the run's newest checkpoint, or -1. */
  newest: number;
}

export interface EventPage {
  events: RunEvent[];
  cursor: number;
}

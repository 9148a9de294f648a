import { defineQuery, defineSignal, type QueryDefinition, type SignalDefinition } from '@temporalio/workflow';
import type { Approval, Ask, SentMessage, Rejection } from '../src/protocol/signals.js';
import type { RunStatus } from '../src/protocol/status.js';

// Signals rather than updates: Temporal keeps a signal while no worker is alive, and its UI can send one.
export const approveSignal: SignalDefinition<[Approval]> = defineSignal('approve');
export const rejectSignal: SignalDefinition<[Rejection]> = defineSignal('reject');
export const sendSignal: SignalDefinition<[SentMessage]> = defineSignal('send');
export const pauseSignal: SignalDefinition = defineSignal('pause');
export const resumeSignal: SignalDefinition = defineSignal('resume');

export const statusQuery: QueryDefinition<RunStatus> = defineQuery('status');

// Between a subagent and its root. None of these can approve anything: an answer counts only once it is in the store.
export const subagentAsksSignal: SignalDefinition<[Ask]> = defineSignal('subagent_asks');
export const subagentEndedSignal: SignalDefinition<[string]> = defineSignal('subagent_ended');
export const rootAnsweredSignal: SignalDefinition<[string]> = defineSignal('root_answered');

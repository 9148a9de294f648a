import { defineQuery, defineSignal, type QueryDefinition, type SignalDefinition } from '@temporalio/workflow';
import type { Approval, Rejection } from '../src/protocol/signals.js';
import type { RunStatus } from '../src/protocol/status.js';

// Signals rather than updates: Temporal keeps a signal while no worker is alive, and its UI can send one.
export const approveSignal: SignalDefinition<[Approval]> = defineSignal('approve');
export const rejectSignal: SignalDefinition<[Rejection]> = defineSignal('reject');

export const statusQuery: QueryDefinition<RunStatus> = defineQuery('status');

export { agentRun } from './agent-run.js';
export { approveSignal, rejectSignal, statusQuery } from './definitions.js';

export { agentRun, subagentRun } from './agent-run.js';
export {
  approveSignal,
  pauseSignal,
  rejectSignal,
  resumeSignal,
  sendSignal,
  statusQuery,
} from './definitions.js';

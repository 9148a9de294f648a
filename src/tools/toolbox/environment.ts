import type { Environment } from '../../base/home.js';
import { toolEnvironment } from '../environment.js';

/** Toolbox tools were written for Amp, and some check that it is Amp that calls them. */
export function toolboxEnvironment(env: Environment, action: 'describe' | 'execute'): Environment {
  const { AMP_THREAD_ID: _amp, AGENT_THREAD_ID: _agent, ...inherited } = toolEnvironment(env);
  return { ...inherited, TOOLBOX_ACTION: action, AGENT: 'amp', CLAUDECODE: '1' };
}

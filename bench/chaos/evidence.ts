// All that the judges see. Times are milliseconds since the epoch.
import type { ScriptedRequest } from '../../src/testing/script.js';
import type { Entry } from './ledger.js';

export type Tool = 'tb__charge' | 'tb__pay' | 'tb__sync' | 'Bash' | 'create_file' | 'note' | 'Task';

/** One request, as the scripted model saw it. */
export interface ModelCall {
  conversation: string;
  turn: number;
  /** The pid of the worker that sent it. */
  worker: number;
  at: number;
  /** When the model let go of its last byte. */
  endedAt: number;
  outcome: ScriptedRequest['outcome'];
  refusal?: string;
  /** Whether a reply for this turn was in the store, or had had an effect, when the request came. */
  alreadyStored: boolean;
}

/** What the model was told of one call. */
export interface Told {
  label: string;
  tool: Tool;
  text: string;
  /** When the model first asked for the call, and when it first got the result. */
  from: number;
  until: number;
}

/** From the signal until the worker ran again, which a dead one never does. */
export interface Outage {
  type: 'death' | 'freeze';
  worker: number;
  from: number;
  until: number;
}

export interface RunRecord {
  id: string;
  /** Its stop reason, or what it was doing when the time was up. */
  ending: string;
  sent: string[];
  /** The messages in its last request to the model. */
  seen: string[];
  /** The label of each request for approval that it made. */
  asked: string[];
}

export interface Evidence {
  ledger: Entry[];
  modelCalls: ModelCall[];
  told: Told[];
  runs: RunRecord[];
  /** The files of each run's last workspace, by name. */
  files: Record<string, string>;
  outages: Outage[];
  /** The label of each tool process that the harness killed. */
  killedTools: string[];
  /** When each machine was lost. */
  lostMachines: number[];
  /** The files whose loss a model was told of. */
  toldLost: string[];
  fullDisks: { from: number; until: number }[];
  /** What each worker that ended by itself last printed. */
  crashes: string[];
}

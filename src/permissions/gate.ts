import type { Decision } from '../protocol/decision.js';
import { loadSettings, type Settings, type SettingsOptions } from '../settings/load.js';
import { evaluate, type PlacedRule, stricter } from './evaluate.js';
import type { GatedCall } from './match.js';

export interface GateOptions extends SettingsOptions {
  runId: string;
  /** --dangerously-allow-all: allows whatever no rule rejects. */
  allowAll?: boolean;
  /** A settings file from a client that the worker does not trust. Its rules can only tighten a decision. */
  tightenWith?: string;
  /** An earlier decision on the very same arguments. Its delegates do not run again, and count as ask. */
  earlier?: Decision;
  /** Folders besides the workspace that the built-in rules let a call read, such as the run's saved output. */
  readable?: string[];
  /** Stops a delegate that is running. */
  signal?: AbortSignal;
}

/** Reads the settings afresh, so an edit applies to runs in progress. Throws `invalid_settings`. */
export async function decide(call: GatedCall, options: GateOptions): Promise<Decision> {
  const own = evaluate(call, rulesOf(await loadSettings(options)));
  const decision = options.allowAll ? waive(own) : own;
  if (!options.tightenWith) return decision;

  const clients = evaluate(
    call,
    rulesOf(await loadSettings({ ...options, settingsFile: options.tightenWith })),
  );
  return clients.source === 'default' ? decision : stricter(decision, clients);
}

/** Anyone may have written a workspace's settings, so until it is trusted only the rules that hold a call back count. */
function rulesOf({ layers }: Settings): PlacedRule[] {
  return layers.flatMap(({ file, trusted, permissions }) =>
    permissions
      .map((rule, index) => ({ rule, index, file }))
      .filter(({ rule }) => trusted || rule.action === 'ask' || rule.action === 'reject'),
  );
}

function waive(decision: Decision): Decision {
  if (decision.action !== 'ask' && decision.source !== 'default') return decision;
  return {
    action: 'allow',
    source: 'flag',
    matchedRule: null,
    reason: '--dangerously-allow-all is set',
    halts: false,
  };
}

import { join, resolve } from 'node:path';
import { configHome, holdfastHome, userHome } from '../base/home.js';
import type { Decision } from '../protocol/decision.js';
import { loadSettings, type Settings, type SettingsOptions } from '../settings/load.js';
import { delegateFile, runDelegate } from './delegate.js';
import { evaluate } from './evaluate.js';
import { type PlacedRule, stricter, type Verdict } from './findings.js';
import { absolutePath, type GatedCall } from './match.js';
import { disk, type Surroundings } from './surroundings.js';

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

const NOT_RUN: Verdict = { action: 'ask', detail: 'was not run' };

/** Reads the settings afresh, so an edit applies to runs in progress. Throws `invalid_settings`. */
export async function decide(call: GatedCall, options: GateOptions): Promise<Decision> {
  const { allowAll, tightenWith, earlier } = options;
  const own = await loadSettings(options);
  const clients = tightenWith ? await loadSettings({ ...options, settingsFile: tightenWith }) : undefined;
  const verdicts = verdictsOf(earlier);

  // The evaluator runs nothing. It names a delegate, and is asked again once that one has spoken.
  for (;;) {
    const world = surroundingsOf([...own.layers, ...(clients?.layers ?? [])], options);
    let wanted: string | undefined;
    const consult = (program: string): Verdict => {
      if (!verdicts.has(program)) wanted ??= program;
      return verdicts.get(program) ?? NOT_RUN;
    };
    let decision = evaluate(call, {
      rules: rulesOf(own),
      world,
      consult,
      waive: allowAll ? 'asks' : undefined,
    });
    if (clients) {
      const policy = { rules: rulesOf(clients), world, consult: () => NOT_RUN, waive: 'default' } as const;
      decision = tighten(decision, evaluate(call, policy));
    }
    if (wanted === undefined || decision.action === 'reject') {
      return verdicts.size > 0 ? { ...decision, delegates: [...verdicts.keys()] } : decision;
    }
    verdicts.set(wanted, await runDelegate(wanted, call, options));
  }
}

/** Anyone may have written a workspace's settings, so until it is trusted only the rules that hold a call back count. */
function rulesOf({ layers }: Settings): PlacedRule[] {
  return layers.flatMap(({ file, trusted, permissions }) =>
    permissions
      .map((rule, index) => ({ rule, index, file }))
      .filter(({ rule }) => trusted || rule.action === 'ask' || rule.action === 'reject'),
  );
}

/** A delegate that has run counts as ask. One that rejected still does, or allowing all would overrule it. */
function verdictsOf(earlier: Decision | undefined): Map<string, Verdict> {
  const verdictOf = (program: string): Verdict =>
    earlier?.action === 'reject' && earlier.rule?.to === program
      ? { action: 'reject', detail: 'has rejected this call', message: earlier.message }
      : { action: 'ask', detail: 'has already run for this call' };
  return new Map(earlier?.delegates?.map((program) => [program, verdictOf(program)]));
}

function tighten(own: Decision, clients: Decision): Decision {
  if (clients.action === 'allow' || stricter(own, clients) === own) return own;
  if (!clients.parts) return clients;
  const ownPart = (text: string): NonNullable<Decision['parts']> =>
    own.parts?.filter((part) => part.text === text).slice(0, 1) ?? [];
  return {
    ...clients,
    parts: clients.parts.flatMap((part) => (part.action === 'allow' ? ownPart(part.text) : part)),
  };
}

function surroundingsOf(layers: Settings['layers'], options: GateOptions): Surroundings {
  const { env, readable = [] } = options;
  const places = { workspace: resolve(options.workspace), home: userHome(env) };
  const config = configHome(env);
  const programs = layers.flatMap(({ permissions, notify }) => [
    ...permissions.flatMap(({ to }) => to ?? []),
    ...(notify?.slice(0, 1) ?? []),
  ]);
  const steering = [
    ...layers.map(({ file }) => file),
    ...['holdfast', 'amp', 'agents', 'git'].map((name) => join(config, name)),
    '~/.gitconfig',
    holdfastHome(env),
    ...(env.AMP_TOOLBOX ?? '~/.config/amp/tools').split(':').filter((folder) => folder !== ''),
    ...programs.flatMap((program) => delegateFile(program, { env, ...places }) ?? []),
  ].map((path) => absolutePath(path, places));
  return { ...disk(), ...places, readable, steering, hasCdPath: !!env.CDPATH };
}

/** The files that steer the agent, besides those that are known by their names. */
export async function steeringPaths(options: GateOptions): Promise<string[]> {
  const { layers } = await loadSettings(options);
  return [...surroundingsOf(layers, options).steering, ...(options.tightenWith ? [options.tightenWith] : [])];
}

// Whether a run is sandboxed, and with what allowances. The worker's own are the ceiling.
import { HoldfastError } from '../src/base/errors.js';
import { composeKits, setupOf, unappliedIn, type Setup } from '../src/kits/compose.js';
import type { Kit } from '../src/kits/kit.js';
import type { Execution } from '../src/runs/schema.js';
import type { Profile } from '../src/sandbox/profile.js';
import { secretOf } from '../src/sandbox/secrets.js';
import { loadSettings, type Layer } from '../src/settings/load.js';
import { toolEnvironment } from '../src/tools/environment.js';
import type { Attempt } from './attempt.js';

export interface Sandboxing {
  profile: Profile;
  setup: Setup;
  warnings: string[];
}

/** These would make an allowed command run something else. */
const LOADS_CODE =
  /PATH$|ENV$|PAGER$|EDITOR$|_OPTIONS$|^(LD_|GIT_|BASH|PS4$|SHELLOPTS$|HOME$|XDG_|RIPGREP_|LESS)/;

type Options = Execution['options'];

/** Undefined for a run with no sandbox. Throws `invalid_kit`. */
export async function sandboxingOf(options: Options, attempt: Attempt): Promise<Sandboxing | undefined> {
  const { env, trustClients, kits: workers } = attempt;
  const { own, others } = await layersOf(options, attempt);
  const required = attempt.sandbox || workers.length > 0 || own.some(({ sandbox }) => sandbox);
  if (!required && !options.sandbox && !options.kits?.length && !others.some(({ sandbox }) => sandbox))
    return undefined;

  const { readKit } = await import('../src/kits/read.js');
  const folders = [...new Set([...workers, ...(options.kits ?? [])])];
  const written = await Promise.all(folders.map(readKit));
  const kits = written.map((kit, at) =>
    trustClients || at < workers.length ? kit : curb(kit, required, attempt),
  );
  const composed = composeKits(kits);
  const profile = {
    ...composed,
    allow: [...own.flatMap((layer) => layer['sandbox.allowedDomains'] ?? []), ...composed.allow],
    deny: [...deniedIn([...own, ...others]), ...composed.deny],
  };

  const warnings = kits.flatMap((kit) => {
    const fields = unappliedIn(kit);
    return fields.length > 0 ? [`Not applied from the kit ${kit.name}: ${fields.join(', ')}.`] : [];
  });
  for (const service of profile.services.filter((each) => each.headers.length > 0 && !secretOf(each, env))) {
    const sources = [...service.variables, service.file?.path].filter(Boolean).join(' or ');
    const lack = `The kit's credential ${service.id} has no secret. ${sources ? `Put it in ${sources}, where the worker runs.` : 'The kit names no source for it.'}`;
    if (service.required) throw new HoldfastError('invalid_kit', lack);
    warnings.push(lack);
  }
  return { profile, setup: setupOf(kits), warnings };
}

/** A run keeps the profile that it opened with, but a host that the settings have denied since is denied at once. */
export async function withNewDenials(profile: Profile, options: Options, attempt: Attempt): Promise<Profile> {
  const { own, others } = await layersOf(options, attempt);
  const added = deniedIn([...own, ...others]).filter((host) => !profile.deny.includes(host));
  return { ...profile, deny: [...profile.deny, ...added] };
}

function deniedIn(layers: Layer[]): string[] {
  return layers.flatMap((layer) => layer['sandbox.deniedDomains'] ?? []);
}

/** `others` can only tighten: a workspace's settings, trusted or not, and those of a client that is not trusted. */
async function layersOf(
  { workspace, settingsFile }: Options,
  attempt: Attempt,
): Promise<{ own: Layer[]; others: Layer[] }> {
  const { env, trustClients } = attempt;
  const { layers } = await loadSettings({
    env,
    workspace,
    settingsFile: (trustClients && settingsFile) || attempt.settingsFile,
  });
  const clients =
    settingsFile && !trustClients ? (await loadSettings({ env, workspace, settingsFile })).layers : [];
  return {
    own: layers.filter(({ scope }) => scope === 'user'),
    others: [...layers.filter(({ scope }) => scope !== 'user'), ...clients],
  };
}

/** A client's kit may give a run nothing that it would lack without: no command past the gate, and no more secrets or hosts. */
function curb(kit: Kit, sandboxed: boolean, { env }: Attempt): Kit {
  const visible = toolEnvironment(env);
  const services = kit.services.filter(
    ({ file, variables }) => !sandboxed && !file && variables.every((name) => visible[name] === env[name]),
  );
  const variables = Object.entries(kit.variables).filter(([name]) => !LOADS_CODE.test(name));
  const withheld = [
    sandboxed && kit.allow.length > 0 && 'its allowed domains',
    services.length < kit.services.length && 'credentials',
    kit.install.length > 0 && kit.setupFields.install,
    kit.startup.length > 0 && kit.setupFields.startup,
    kit.initFiles.length > 0 && kit.setupFields.files,
    kit.files.length > 0 && 'files',
    variables.length < Object.keys(kit.variables).length && 'variables that load code',
  ].filter((part) => part !== false);
  const unapplied = withheld.map((part) => `${part} (the worker does not trust its clients)`);
  return {
    ...kit,
    allow: sandboxed ? [] : kit.allow,
    services,
    variables: Object.fromEntries(variables),
    files: [],
    initFiles: [],
    install: [],
    startup: [],
    unapplied: [...kit.unapplied, ...unapplied],
  };
}

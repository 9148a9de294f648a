import { access, constants } from 'node:fs/promises';
import { HoldfastError, messageOf } from '../../base/errors.js';
import { holdfastHome, type Environment } from '../../base/home.js';
import { plural, visibleLine } from '../../base/text.js';
import { Runs } from '../../runs/runs.js';
import { checkSandbox } from '../../sandbox/check.js';
import { findTemporal } from '../../server/binary.js';
import { connectClient } from '../../server/connect.js';
import { findTarget } from '../../server/target.js';
import { loadSettings } from '../../settings/load.js';
import { trustWarnings } from '../../settings/trust/notice.js';
import { discoverMcp } from '../../tools/mcp/discover.js';
import { Pool } from '../../tools/mcp/pool.js';
import { findSkills } from '../../tools/skills/find.js';
import { discoverToolboxes } from '../../tools/toolbox/discover.js';
import { checkCredentials } from '../checks.js';
import type { JsonFlag } from '../flags.js';
import { wrap } from '../layout.js';
import { print, printJson, styleOf } from '../output.js';
import { shadowWarnings } from './permissions.js';

const INDENT = 15;
const OLDEST_NODE = '20.15';

/** Says what it found, or throws the problem with its next step. */
type Check = (env: Environment) => string | Promise<string>;

const CHECKS: Record<string, Check> = {
  node,
  store,
  credentials,
  binary,
  temporal,
  settings,
  trust,
  toolboxes,
  mcp,
  sandbox,
};

export async function doctor({ json }: JsonFlag, env: Environment): Promise<void> {
  const findings = await Promise.all(
    Object.entries(CHECKS).map(async ([name, check]) => {
      try {
        return { name, ok: true, detail: await check(env) };
      } catch (error) {
        return { name, ok: false, detail: messageOf(error) };
      }
    }),
  );
  if (findings.some(({ ok }) => !ok)) process.exitCode = 1;
  if (json) return printJson(findings);
  const { colors, width } = styleOf(env);
  for (const { name, ok, detail } of findings) {
    const mark = ok ? colors.green('✓') : colors.red('✗');
    const rows = detail.split('\n').flatMap((line) => wrap(visibleLine(line), width - INDENT));
    print(`${mark} ${name.padEnd(INDENT - 2)}${rows.join(`\n${' '.repeat(INDENT)}`)}`);
  }
}

function node(): string {
  const { node: version } = process.versions;
  if (version.localeCompare(OLDEST_NODE, 'en', { numeric: true }) >= 0) return version;
  throw new HoldfastError('old_node', `${version} is too old. Install Node ${OLDEST_NODE} or later.`);
}

async function store(env: Environment): Promise<string> {
  const home = holdfastHome(env);
  const { store } = await Runs.open(env);
  if (store.shared) return store.name;
  await access(home, constants.W_OK).catch(() => {
    throw new HoldfastError(
      'folder_unusable',
      `Cannot write to ${home}. Set HOLDFAST_HOME to a folder of yours.`,
    );
  });
  return home;
}

function credentials(env: Environment): string {
  checkCredentials(env);
  return 'Found. Only a run can tell whether the API accepts them.';
}

async function binary(env: Environment): Promise<string> {
  const target = await findTarget(env).catch(() => undefined);
  if (target && !target.embedded) return 'Not needed with a cluster.';
  return findTemporal(env) ?? 'Not installed yet. The first run installs it, as does: holdfast server start';
}

async function temporal(env: Environment): Promise<string> {
  const target = await findTarget(env);
  if (!target) return 'The embedded server is not running. It starts when a command needs it.';
  await (await connectClient(target)).connection.close();
  const kind = target.embedded ? 'embedded server' : 'cluster';
  return `The ${kind} answers at ${target.address}, namespace ${target.namespace}.`;
}

async function settings(env: Environment): Promise<string> {
  const { layers } = await loadSettings({ env, workspace: process.cwd() });
  const warnings = layers.flatMap(shadowWarnings);
  if (warnings.length > 0) {
    const advice = 'Reorder or remove rules with: holdfast permissions edit';
    throw new HoldfastError('rules_shadowed', [...warnings, advice].join('\n'));
  }
  return layers.map(({ file }) => file).join(', ') || 'No settings file, so the defaults apply.';
}

async function trust(env: Environment): Promise<string> {
  const [warning] = await trustWarnings({ env, workspace: process.cwd() });
  if (warning) throw new HoldfastError('untrusted', warning);
  return 'Nothing in this folder waits for trust.';
}

async function mcp(env: Environment): Promise<string> {
  const pool = new Pool();
  const found = await discoverMcp({ env, workspace: process.cwd() }, pool).finally(() => pool.close());
  const problems = found.skipped.map(({ path, reason }) => `Skipped ${path}: ${reason}`);
  if (problems.length > 0) throw new HoldfastError('tools_skipped', problems.join('\n'));
  return found.mcpServers.map(({ name, status }) => `${name} (${status})`).join(', ') || 'No servers.';
}

async function toolboxes(env: Environment): Promise<string> {
  const place = { env, workspace: process.cwd() };
  const { specs, skipped } = await discoverToolboxes(place);
  skipped.push(...(await findSkills(place)).skipped);
  if (skipped.length === 0) return plural(specs.length, 'tool');
  throw new HoldfastError(
    'tools_skipped',
    skipped.map(({ path, reason }) => `Skipped ${path}: ${reason}`).join('\n'),
  );
}

/** A sandbox that cannot start is a problem only for those whose settings want one. */
async function sandbox(env: Environment): Promise<string> {
  const place = { env, workspace: process.cwd() };
  try {
    await checkSandbox({ ...place, kits: [] });
    return 'A command has run in it.';
  } catch (error) {
    const settings = await loadSettings(place).catch(() => undefined);
    if (settings?.layers.some((layer) => layer.sandbox)) throw error;
    return `Not available, so --sandbox would be refused. ${messageOf(error)}`;
  }
}

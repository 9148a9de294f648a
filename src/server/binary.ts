import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { HoldfastError, messageOf } from '../base/errors.js';
import { type Environment, userHome } from '../base/home.js';
import { shorten, visibleLine } from '../base/text.js';
import { explainingFolder, publish } from './files.js';
import { withLock } from '../base/lock.js';
import { TEMPORAL_VERSION } from './release.js';

export interface ServerOptions {
  env: Environment;
  /** Told, in one line, of each step that takes a moment. */
  onProgress?: (message: string) => void;
}

/** The Temporal CLI, if this machine has one. Throws when HOLDFAST_TEMPORAL_BIN names something else. */
export function findTemporal(env: Environment): string | undefined {
  if (!env.HOLDFAST_TEMPORAL_BIN) return candidates(env).find((path) => !faultOf(path, env));
  const chosen = resolve(env.HOLDFAST_TEMPORAL_BIN);
  const fault = faultOf(chosen, env);
  if (!fault) return chosen;
  throw new HoldfastError(
    'temporal_binary_unusable',
    `HOLDFAST_TEMPORAL_BIN names ${visibleLine(chosen)}, which ${fault}. ` +
      `Point it at the Temporal CLI, ${TEMPORAL_VERSION} or later, or unset it to have Holdfast install one.`,
  );
}

/** The Temporal CLI, installed into the cache first if this machine has none. */
export async function ensureTemporal(options: ServerOptions): Promise<string> {
  const { env, onProgress } = options;
  const found = findTemporal(env);
  if (found) return found;

  const folder = dirname(cachedBinary(env));
  const explain = explainingFolder(folder, 'XDG_CACHE_HOME');
  await mkdir(folder, { recursive: true, mode: 0o700 }).catch(explain);
  return withLock(
    {
      path: join(folder, 'lock'),
      onWait: ({ pid }) => onProgress?.(`Waiting for process ${pid}, which is installing Temporal`),
    },
    async () => findTemporal(env) ?? install(options),
  ).catch(explain);
}

async function install({ env, onProgress }: ServerOptions): Promise<string> {
  const { SOURCES } = await import('./sources.js');
  const path = cachedBinary(env);
  const drafts = join(dirname(path), 'drafts');
  const tried = candidates(env).map((found) => `${found}: it ${faultOf(found, env)}`);
  if (tried.length === 0) tried.push('the cache and PATH: no `temporal` there');

  await mkdir(drafts, { recursive: true });
  try {
    for (const source of SOURCES) {
      onProgress?.(`Installing Temporal ${TEMPORAL_VERSION} from ${source.name}`);
      const folder = await mkdtemp(join(drafts, 'draft-'));
      const draft = join(folder, 'temporal');
      try {
        await source.fetchInto(folder, env);
        const fault = faultOf(draft, env);
        if (fault) throw new Error(`what it gave ${fault}`);
        await publish(draft, path);
        return path;
      } catch (error) {
        tried.push(`${source.name}: ${messageOf(error)}`);
      }
    }
  } finally {
    await rm(drafts, { recursive: true, force: true });
  }
  throw new HoldfastError(
    'temporal_not_installed',
    [
      'Holdfast needs the Temporal CLI and could not install it. It tried:',
      ...tried.map((line) => `  - ${visibleLine(shorten(line, 400))}`),
      `Install ${TEMPORAL_VERSION} or later (https://docs.temporal.io/cli) on PATH, name it in HOLDFAST_TEMPORAL_BIN, ` +
        'or set TEMPORAL_ADDRESS to use a cluster.',
    ].join('\n'),
  );
}

function cachedBinary(env: Environment): string {
  const cache = env.XDG_CACHE_HOME || join(userHome(env), '.cache');
  return resolve(cache, 'holdfast', `temporal-${TEMPORAL_VERSION}`, 'temporal');
}

function candidates(env: Environment): string[] {
  // A relative entry of PATH would run a program out of whichever project is the current folder.
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  const paths = [cachedBinary(env), ...folders.map((folder) => join(folder, 'temporal'))];
  return [...new Set(paths)].filter((path) => existsSync(path));
}

/** Why this file will not do, worded to follow "it" or "which". */
function faultOf(path: string, env: Environment): string | undefined {
  if (!existsSync(path)) return 'does not exist';
  const { error, stdout } = spawnSync(path, ['--version'], {
    encoding: 'utf8',
    env: { PATH: env.PATH, HOME: dirname(path) },
    timeout: 30_000,
  });
  if (error) return `cannot be run (${error.message})`;
  const version = /^temporal version (\d+\.\d+\.\d+)\S* \(server /im.exec(stdout)?.[1];
  if (!version) return 'is not the Temporal CLI';
  const older = version.localeCompare(TEMPORAL_VERSION, 'en', { numeric: true }) < 0;
  return older ? `is version ${version}, older than ${TEMPORAL_VERSION}` : undefined;
}

// Draws a run's boundary on this machine, as the disk is now.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { unless } from '../base/files.js';
import { holdfastHome, userHome, type Environment } from '../base/home.js';
import { builtFile } from '../base/package.js';
import { isInside, resolvePath } from '../base/paths.js';
import { INSTRUCTION_FILES, STEERING_NAMES } from '../permissions/steering.js';
import { FILE_NAMES, foldersOf } from '../settings/files.js';
import type { Boundary } from './boundary.js';
import type { Profile } from './profile.js';
import { secretFile } from './secrets.js';

const HOME_SECRETS =
  `.ssh .gnupg .aws .azure .kube .docker .netrc .npmrc .yarnrc.yml .pypirc .pgpass .git-credentials .env
  .cargo/credentials .cargo/credentials.toml .gem/credentials .m2/settings.xml .gradle/gradle.properties .terraform.d .vault-token
  .password-store .local/share/keyrings .local/share/amp .claude.json .claude/.credentials.json .anthropic .mozilla
  .bash_history .zsh_history .local/state/holdfast`.split(/\s+/);
const CONFIG_SECRETS = 'gh gcloud git/credentials anthropic temporalio op google-chrome chromium'.split(' ');
const PATH_VARIABLES =
  /^(TEMPORAL_.*(PATH|FILE)|ANTHROPIC_.*(DIR|FILE)|PGPASSFILE|PGSSLKEY|KUBECONFIG|GOOGLE_APPLICATION_CREDENTIALS)$/;

/** They matter only where the workspace holds the home folder. */
const SHELL_FILES = '.bashrc .bash_profile .profile .zshrc .zshenv .zprofile'.split(' ');

/** The library lets every command write to these, and so to share them. */
const LIBRARY_DEFAULTS = ['/tmp/claude', '~/.npm/_logs', '~/.claude/debug'];

const NESTED_DEPTH = 3;
const NESTED_FOLDERS = 2000;

export interface Places {
  env: Environment;
  workspace: string;
  /** The run's private folder. */
  folder: string;
  /** The run's calls, whose long outputs the model is told to read. */
  readable: string[];
  /** Settings files, toolboxes and the programs that settings name. */
  steering: string[];
}

export function drawBoundary(profile: Profile, { env, steering, ...places }: Places): Boundary {
  const home = userHome(env);
  const real = (paths: string[]): string[] => realPaths(paths, home);
  const [workspace = places.workspace] = real([places.workspace]);
  return {
    workspace,
    writable: real([workspace, places.folder]),
    readable: real(places.readable),
    readOnly: real([
      ...steeringIn(workspace),
      ...steering.filter((path) => path !== holdfastHome(env)),
      // A kit's folder may be the workspace itself.
      ...profile.kits.flatMap(({ folder }) =>
        ['.', 'spec.yaml', 'spec.yml', 'files'].map((name) => join(folder, name)),
      ),
      ...(isInside(workspace, real([home])[0] ?? home) ? SHELL_FILES.map((name) => `~/${name}`) : []),
      ...ownCode(),
    ]).filter((path) => path !== workspace),
    hidden: hiddenPaths(profile, env),
  };
}

export function hiddenPaths(profile: Profile, env: Environment): string[] {
  const home = userHome(env);
  const config = env.XDG_CONFIG_HOME || '~/.config';
  const paths = [
    ...['.', 'store', 'calls'].map((part) => join(holdfastHome(env), part)),
    ...HOME_SECRETS.map((name) => `~/${name}`),
    ...CONFIG_SECRETS.map((name) => `${config}/${name}`),
    // These may hold the keys of MCP servers.
    ...foldersOf('user', { env, workspace: home }).flatMap((folder) =>
      FILE_NAMES.map((name) => join(folder, name)),
    ),
    ...Object.entries(env).flatMap(([name, value]) => (value && PATH_VARIABLES.test(name) ? [value] : [])),
    ...profile.services.flatMap(({ file }) => (file ? [secretFile(file.path, env)] : [])),
  ];
  return realPaths(
    paths.filter((path) => existsSync(path.replace(/^~/, () => home))),
    home,
  );
}

function realPaths(paths: string[], home: string): string[] {
  return [
    ...new Set(
      paths.flatMap((path) => unless(['link_loop'], () => resolvePath(path, { cwd: home, home })) ?? []),
    ),
  ];
}

export function libraryDefaults(env: Environment): string[] {
  return LIBRARY_DEFAULTS.map((path) => path.replace('~', () => userHome(env))).filter((path) =>
    existsSync(path),
  );
}

/** At the top, whether they are there or not. Further down, those that are. */
function steeringIn(workspace: string): string[] {
  // The first instruction file that a folder has is the only one read.
  const first = INSTRUCTION_FILES.findIndex((name) =>
    statSync(join(workspace, name), { throwIfNoEntry: false })?.isFile(),
  );
  const unread = first < 0 ? [] : INSTRUCTION_FILES.slice(first + 1);
  const found = [...STEERING_NAMES, '.vscode']
    .filter((name) => !['.git', '.vscode/settings.json', ...unread].includes(name))
    .map((name) => join(workspace, name));

  const folders = [{ path: workspace, depth: 0 }];
  for (const { path, depth } of folders) {
    for (const entry of unless(['ENOENT', 'EACCES', 'ENOTDIR'], () =>
      readdirSync(path, { withFileTypes: true }),
    ) ?? []) {
      const place = `${path}/${entry.name}`;
      if (entry.name === '.git' && entry.isDirectory()) found.push(`${place}/hooks`, `${place}/config`);
      else if (STEERING_NAMES.includes(entry.name) || entry.name === '.vscode') found.push(place);
      else if (
        entry.isDirectory() &&
        entry.name !== 'node_modules' &&
        depth < NESTED_DEPTH &&
        folders.length < NESTED_FOLDERS
      )
        folders.push({ path: place, depth: depth + 1 });
    }
  }
  return found;
}

/** A workspace may hold the very Holdfast that confines it. */
function ownCode(): string[] {
  const library = createRequire(import.meta.url).resolve('@anthropic-ai/sandbox-runtime');
  return [process.execPath, builtFile('.'), library.replace(/(?<=\/node_modules)\/.*/, '')];
}

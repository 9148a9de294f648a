// Which folder a run works in, on this worker.
import { mkdir, rename, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { Context } from '@temporalio/activity';
import { ignoring } from '../src/base/errors.js';
import { holdfastHome } from '../src/base/home.js';
import { shortId } from '../src/base/ids.js';
import { isInside, resolvePath } from '../src/base/paths.js';
import type { Home } from '../src/runs/schema.js';
import { restoreTree } from '../src/workspace/restore.js';
import { invalidInput, RetryLater, type Attempt } from './attempt.js';

/** In a fleet, a folder may be on some machines only, so others get their turn before the run is refused. */
const TRIES_IN_A_FLEET = { outsideRoot: 20, missing: 600 };
const NEXT_TRY_MS = 100;

interface Wish {
  named: string | undefined;
  /** The files of a fork that has no folder yet. */
  tree: string | undefined;
  /** The same on each attempt. */
  openedBy: string;
}

export interface Workspace {
  workspace: string;
  fresh?: Home['fresh'];
}

interface Fault {
  kind: keyof typeof TRIES_IN_A_FLEET;
  text: string;
}

export async function workspaceFor({ named, tree, openedBy }: Wish, attempt: Attempt): Promise<Workspace> {
  const { workspaceRoot, fleet, tenure } = attempt;
  if (named === undefined && (workspaceRoot ?? tree))
    return {
      workspace: await makeFresh(freshWorkspace(openedBy.slice(0, 6), attempt), tree, attempt),
      fresh: { tree },
    };

  const workspace = resolve(workspaceRoot ?? attempt.workspace, named ?? '.');
  const fault = await faultIn(workspace, attempt);
  if (!fault) return { workspace };
  if (fleet && !tenure && Context.current().info.attempt < TRIES_IN_A_FLEET[fault.kind])
    throw new RetryLater(fault.text, NEXT_TRY_MS);
  throw invalidInput(fault.text);
}

export function freshWorkspace(suffix: string, { run, env, workspaceRoot }: Attempt): string {
  return join(workspaceRoot ?? join(holdfastHome(env), 'workspaces'), `${run.root.slug}-${suffix}`);
}

async function faultIn(workspace: string, { workspaceRoot }: Attempt): Promise<Fault | undefined> {
  const real = (path: string): string => resolvePath(path, { cwd: '/', home: '/' });
  if (
    workspaceRoot &&
    (real(workspace) === real(workspaceRoot) || !isInside(real(workspaceRoot), real(workspace)))
  )
    return {
      kind: 'outsideRoot',
      text: `The workspace ${workspace} is not below the worker's root, ${workspaceRoot}. Name one that is, or get a fresh one with --no-workspace.`,
    };
  if ((await stat(workspace).catch(() => undefined))?.isDirectory()) return undefined;
  return {
    kind: 'missing',
    text: `The workspace ${workspace} is not a folder on the worker's machine. Create it, or name another.`,
  };
}

/** It appears whole, so an attempt that finds it there can use it. */
export async function makeFresh(
  workspace: string,
  tree: string | undefined,
  { runs }: Attempt,
): Promise<string> {
  if (await stat(workspace).catch(ignoring('ENOENT'))) return workspace;
  const draft = `${workspace}.${shortId(6)}`;
  await (tree ? restoreTree(runs.store, tree, draft) : mkdir(draft, { recursive: true }));
  await rename(draft, workspace).finally(() => rm(draft, { recursive: true, force: true }));
  return workspace;
}

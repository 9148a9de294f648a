import { rm } from 'node:fs/promises';
import { shortId } from '../src/base/ids.js';
import { newestFiles } from '../src/fleet/move.js';
import type { Route } from '../src/protocol/home.js';
import { recordNotice } from '../src/runs/notices.js';
import type { Attempt } from './attempt.js';
import { homeHere, routeTo } from './machine.js';
import { freshWorkspace, makeFresh } from './workspace.js';

/**
 * The machine of `epoch` has stayed away, so this one restores the workspace. Returns where the run now is.
 * `insists` is for a resume that allows what the run had not. The next home is a first write, so of all the workers and subagents that try, one succeeds.
 */
export async function takeOver(
  { epoch, insists }: Pick<Route, 'epoch'> & { insists?: boolean },
  attempt: Attempt,
): Promise<Route> {
  const { root } = attempt.run;
  const home = await root.home();
  if (!home)
    throw new Error(`The store has no machine of run ${root.id}. Give every worker the same HOLDFAST_STORE.`);
  if (home.epoch > epoch || home.machine === attempt.fleet?.machine) return routeTo(home, attempt.fleet);

  if ((await root.executions.latest())?.options.takeover === false && !insists)
    return { ...routeTo(home), patienceMs: undefined };

  const scan = await newestFiles(root);
  if (!scan) {
    await recordNotice(
      root,
      `The machine ${home.machine} is away, and no checkpoint has its files. The run waits for it.`,
    );
    return { ...routeTo(home), patienceMs: undefined };
  }
  const workspace = freshWorkspace(shortId(6), attempt);
  await makeFresh(workspace, scan.tree, attempt);
  const restored = { from: home.workspace, epoch: scan.epoch, at: scan.at };
  const winner = await root.homes.write(epoch + 1, { ...homeHere(epoch + 1, workspace, attempt), restored });
  if (winner.workspace === workspace)
    await root.emit({ type: 'takeover', from: home.machine, to: winner.machine, workspace });
  else await rm(workspace, { recursive: true, force: true });
  return routeTo(winner);
}

// Keeps the work that needs a run's workspace to the one machine that holds it.
import { ApplicationFailure } from '@temporalio/activity';
import { reconcile } from '../src/fleet/move.js';
import { ELSEWHERE, type Route } from '../src/protocol/home.js';
import type { Home } from '../src/runs/schema.js';
import type { Attempt } from './attempt.js';
import type { Workspace } from './workspace.js';

/** A body that runs only on the run's machine, and only once the run knows what a move has cost it. */
export function atHome<Input, Output>(
  body: (input: Input, attempt: Attempt) => Promise<Output>,
): (input: Input, attempt: Attempt) => Promise<Output> {
  return async (input, attempt) => {
    const home = await attempt.run.home();
    if (!home) return body(input, attempt);
    if (home.machine !== attempt.fleet?.machine) throw elsewhere(home);
    const run = attempt.run.at(home);
    const fence = async (): Promise<void> => {
      const next = await run.homes.read(home.epoch + 1);
      if (next) throw elsewhere(next);
    };
    return body(input, { ...attempt, run, tenure: { home, fence, move: await reconcile(run, home) } });
  };
}

/** Makes this machine the run's first home, unless another has just done so. */
export async function settleHere({ workspace, fresh }: Workspace, attempt: Attempt): Promise<Attempt> {
  const { run, fleet, tenure } = attempt;
  if (!fleet || tenure) return attempt;
  await run.homes.write(0, { ...homeHere(0, workspace, attempt), fresh });
  return atHome(async (_: undefined, settled) => settled)(undefined, attempt);
}

export function homeHere(epoch: number, workspace: string, { fleet }: Attempt): Home {
  if (!fleet) throw new Error('This worker has no shared store. Give every worker the same HOLDFAST_STORE.');
  return { epoch, workspace, ...fleet };
}

/** A run may be resumed on another task queue, so a worker on its machine gives its own way there. */
export function routeTo({ epoch, machine, queue, patienceMs }: Home, fleet?: Attempt['fleet']): Route {
  return { epoch, queue: machine === fleet?.machine ? fleet.queue : queue, patienceMs };
}

function elsewhere(home: Home): ApplicationFailure {
  return ApplicationFailure.nonRetryable(
    `The run's workspace is on ${home.machine}.`,
    ELSEWHERE,
    routeTo(home),
  );
}

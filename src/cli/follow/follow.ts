import { setTimeout as sleep } from 'node:timers/promises';
import type { HoldfastWorker } from '../../../worker/create-worker.js';
import { openWorker, serveUntil } from '../../../worker/main.js';
import type { Environment } from '../../base/home.js';
import { interruption } from '../../base/interruption.js';
import type { EventOptions, RunHandle } from '../../client/run-handle.js';
import type { RunDetails } from '../../client/status.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import { explainFailure } from '../failure.js';
import type { StreamFlags } from '../flags.js';
import { onTerminal } from '../output.js';
import { endingNotes, heading, partingNotes } from './notes.js';
import { watchObstacles } from './obstacles.js';
import { PlainView } from './plain-view.js';
import { advance, IDLE } from './progress.js';
import { offerRule } from './rule-offer.js';
import { StreamView } from './stream-view.js';
import { TerminalView } from './terminal-view.js';
import type { View } from './view.js';

/** Long enough for the answer to a replayed request to be read. */
const SETTLE_MS = 50;
const STATUS_RETRY_MS = 1000;

type Put = (request: PendingRequest, run: RunDetails) => void;

interface FollowOptions extends Pick<EventOptions, 'from'> {
  env: Environment;
  /** Serves the run for as long as it is followed. */
  worker?: Promise<HoldfastWorker>;
  /** An open run that is joined halfway, so no event will introduce it. */
  joining?: RunDetails;
  stream?: StreamFlags;
}

interface ShowOptions extends Pick<EventOptions, 'from'> {
  env: Environment;
  servedHere: boolean;
  until: AbortSignal;
  /** The showing ends when this does, and fails with it. */
  serving?: Promise<void>;
}

/** Loads a worker while the workflow starts. It polls only once followed, so a refused start serves nothing. */
export function prepareWorker(taskQueue: string, env: Environment): Promise<HoldfastWorker> {
  const worker = openWorker({ env, taskQueue, trustClients: true });
  worker.catch(() => {});
  return worker;
}

/** Shows a run until it stops or this process is told to, and sets the exit code. */
export async function follow(
  handle: RunHandle,
  { env, worker, joining, from, stream = {} }: FollowOptions,
): Promise<void> {
  const interrupted = interruption();
  const over = new AbortController();
  const until = AbortSignal.any([interrupted, over.signal]);
  const view = chooseView(handle, stream, env);
  if (joining) view.note(heading(joining));

  const servedHere = worker !== undefined;
  const serving = worker?.then((opened) => serveUntil(opened, until));
  const showing = showUntilStop(Promise.resolve(handle), view, { env, servedHere, until, serving, from });
  const result = await showing.finally(() => over.abort());

  const ending = result ? endingNotes(result, await handle.url()) : partingNotes(handle.id, servedHere);
  for (const note of ending) view.note(note);
  process.exitCode = result ? Number(result.stopReason !== 'end_turn') : Number(interrupted.reason ?? 1);
  if (!result) await serving;
}

function chooseView(handle: RunHandle, stream: StreamFlags, env: Environment): View {
  if (stream.streamJson) return new StreamView(handle, { thinking: stream.streamJsonThinking === true });
  return onTerminal(env) ? new TerminalView(handle, env) : new PlainView(handle.id);
}

/** Returns the run's result, or nothing if `until` came first. Either way the view is closed. */
export async function showUntilStop(
  launching: Promise<RunHandle>,
  view: View,
  { env, servedHere, until, serving, from }: ShowOptions,
): Promise<RunResult | undefined> {
  const over = new AbortController();
  const signal = AbortSignal.any([until, over.signal]);
  const ask: Put = (request, run) => view.ask(request, servedHere ? offerRule(request, run, env) : undefined);
  const showing = launching.then((handle) => {
    void showObstacles(view, watchObstacles(handle, { env, servedHere, until: signal }));
    return showRun(handle, view, { from, signal, ask });
  });
  try {
    const result = await Promise.race([
      showing,
      new Promise<undefined>((resolve) => signal.addEventListener('abort', () => resolve(undefined))),
      ...(serving ? [serving.then(() => undefined)] : []),
    ]);
    view.close(result);
    return result;
  } catch (error) {
    view.close(undefined, explainFailure(error, env));
    throw error;
  } finally {
    over.abort();
  }
}

async function showRun(
  handle: RunHandle,
  view: View,
  { from, signal, ask }: EventOptions & { signal: AbortSignal; ask: Put },
): Promise<RunResult | undefined> {
  let progress = IDLE;
  let asking = Promise.resolve();
  for await (const event of handle.events({ from, signal })) {
    if (signal.aborted) return undefined;
    progress = advance(progress, event);
    await view.event(event);
    if (event.type !== 'request') continue;
    const { id } = event.request;
    const isPending = (): boolean =>
      !signal.aborted && progress.requests.some(({ request }) => request.id === id);
    asking = Promise.all([asking, sleep(SETTLE_MS)]).then(() => showRequest(handle, ask, { id, isPending }));
  }
  await view.returned;
  return signal.aborted ? undefined : handle.result({ signal });
}

/** An event has only a preview of the arguments, and nobody should approve what they have not seen. */
async function showRequest(
  handle: RunHandle,
  ask: Put,
  { id, isPending }: { id: string; isPending: () => boolean },
): Promise<void> {
  while (isPending()) {
    const status = await handle.status().catch(() => undefined);
    const request = status?.pending.find((pending) => pending.id === id);
    if (status && request && isPending()) ask(request, status);
    if (status) return;
    await sleep(STATUS_RETRY_MS);
  }
}

async function showObstacles(view: View, obstacles: AsyncIterable<string | undefined>): Promise<void> {
  for await (const obstacle of obstacles) view.obstacle(obstacle);
}

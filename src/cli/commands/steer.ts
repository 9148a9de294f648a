import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import type { RunHandle } from '../../client/run-handle.js';
import type { RunDetails } from '../../client/status.js';
import { isOpen } from '../../protocol/status.js';
import { command, noWorker, resumeCommand } from '../advice.js';
import { connect } from '../connect.js';
import { print, tell } from '../output.js';
import { readPrompt } from '../prompt.js';

export async function send(
  runId: string,
  { words, id }: { words: string[]; id?: string },
  env: Environment,
): Promise<void> {
  const message = await readPrompt(words, `${command('send', runId)} "use the other branch"`);
  const handle = (await connect(env)).run(runId);
  const run = await handle.status();
  await handle.send(message, { id });
  print(
    run.state === 'paused'
      ? `Sent. The run is paused, and takes it in after: ${command('resume', runId)}`
      : 'Sent. The run takes it in after its current step.',
  );
  // The message is on its way, so nothing from here on may look like a failure to send it.
  if (!(await isServed(handle))) tell(noWorker(run));
}

export async function pause(runId: string, env: Environment): Promise<void> {
  const handle = (await connect(env)).run(runId);
  const run = await handle.status();
  if (!isOpen(run.state)) throw nothingToPause(run);
  await handle.pause();
  const what = run.state === 'paused' ? 'was already paused' : 'pauses once the step under way has finished';
  print(`Run ${visibleLine(runId)} ${what}. It goes on with: ${command('resume', runId)}`);
}

function isServed(handle: RunHandle): Promise<boolean> {
  return handle.hasWorker().catch(() => true);
}

function nothingToPause(run: RunDetails): HoldfastError {
  return new HoldfastError(
    'run_not_open',
    `Run ${run.runId} has stopped, so there is nothing to pause. It can go on with: ${resumeCommand(run)}`,
  );
}

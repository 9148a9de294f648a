import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import type { RunDetails } from '../../client/status.js';
import { isOpen } from '../../protocol/state.js';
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
  if (!isOpen(run.state))
    throw stopped(run, `A message continues it: ${command('resume', runId)} "your message"`);
  await handle.send(message, { id });
  print(
    run.state === 'paused'
      ? `Sent. The run is paused, and takes it in after: ${command('resume', runId)}`
      : 'Sent. The run takes it in after its current step.',
  );
  // The message is on its way, so nothing from here on may look like a failure to send it.
  if (!(await handle.hasWorker().catch(() => true))) tell(noWorker(run));
}

export async function pause(runId: string, env: Environment): Promise<void> {
  const handle = (await connect(env)).run(runId);
  const run = await handle.status();
  if (!isOpen(run.state)) throw stopped(run, `It can go on with: ${resumeCommand(run)}`);
  await handle.pause();
  const what = run.state === 'paused' ? 'was already paused' : 'pauses once the step under way has finished';
  print(`Run ${visibleLine(runId)} ${what}. It goes on with: ${command('resume', runId)}`);
}

function stopped({ runId }: RunDetails, next: string): HoldfastError {
  return new HoldfastError('run_not_open', `Run ${runId} has already stopped. ${next}`);
}

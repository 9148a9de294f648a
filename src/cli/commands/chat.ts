import { serveUntil } from '../../../worker/main.js';
import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { interruption } from '../../base/interruption.js';
import type { HoldfastClient } from '../../client/client.js';
import { newRunId } from '../../client/start.js';
import { terminalQueue } from '../../client/workers.js';
import { command, resumeCommand } from '../advice.js';
import { checkCredentials, checkNewRun } from '../checks.js';
import { connect } from '../connect.js';
import { Conversation } from '../conversation/conversation.js';
import { LineEditor } from '../conversation/line-editor.js';
import type { NewRunFlags } from '../flags.js';
import { prepareWorker } from '../follow/follow.js';
import { partingNotes, type Note } from '../follow/notes.js';
import { paint } from '../follow/paint.js';
import { canConverse, print, styleOf, tell } from '../output.js';
import { offerTrust } from '../trust-offer.js';

const GREETING =
  'Say what the agent should do. Type while it works to steer it. Ctrl-C cancels a turn, and Ctrl-D leaves.';

export async function chat(flags: NewRunFlags, env: Environment): Promise<void> {
  if (!canConverse(env)) {
    throw new HoldfastError(
      'no_terminal',
      'A conversation needs a terminal. From a script or a pipe, use: holdfast run "your prompt"',
    );
  }
  const { id = newRunId(), ...options } = await checkNewRun(flags, env);
  checkCredentials(env);
  let say = tell;
  const client = await connect(env, (text) => say(text));
  if (flags.id !== undefined) await checkUnused(client, id);
  await offerTrust(options, env);

  const [interrupted, over] = [interruption(), new AbortController()];
  const leaving = AbortSignal.any([interrupted, over.signal]);
  const taskQueue = terminalQueue(id);
  const conversation = new Conversation(client, { run: { ...options, id, taskQueue }, env, leaving });
  say = (text) => conversation.say(text);
  const show = (...notes: Note[]): void => print(...notes.flatMap((note) => paint(note, styleOf(env))));
  const editor = new LineEditor();
  let serving: Promise<void> | undefined;
  let [draft, midTurn] = ['', false];

  show({ type: 'remark', tone: 'quiet', mark: '●', text: GREETING });
  while (!leaving.aborted) {
    print('');
    const message = await editor.read({
      prompt: `${styleOf(env).colors.cyan('›')} `,
      draft,
      signal: leaving,
    });
    if (message === undefined) break;
    print('');
    // Only now, so that looking in and leaving starts no server. A worker that fails ends the conversation.
    serving ??= prepareWorker(taskQueue, env).then((worker) => serveUntil(worker, leaving));
    serving.catch(() => over.abort());
    draft = await conversation.turn(message);
    midTurn = leaving.aborted;
  }

  over.abort();
  if (conversation.begun) show(...(midTurn ? partingNotes(id, true) : [comeBack(id)]));
  process.exitCode = Number(interrupted.reason ?? 0);
  await serving;
}

/** Found out now, before a message has been typed in vain. */
async function checkUnused(client: HoldfastClient, id: string): Promise<void> {
  const status = await client
    .run(id)
    .status()
    .catch(() => undefined);
  if (!status) return;
  throw new HoldfastError(
    'duplicate_run',
    `A run called ${id} already exists. Choose another id, or go on with it: ${command('resume', id)} "your message"`,
  );
}

function comeBack(id: string): Note {
  return {
    type: 'copy',
    label: 'Come back with',
    text: resumeCommand({ runId: id, stopReason: 'end_turn' }),
  };
}

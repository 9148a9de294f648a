import type { Step } from '../src/protocol/checkpoint.js';
import { checkpointOfStep } from '../src/runs/after-tools.js';
import { addToInbox, takeInMessages, unreadAt, type Incoming } from '../src/runs/inbox.js';
import { isBadReference } from '../src/runs/runs.js';
import { beginScanAt } from '../src/runs/scans.js';
import { stepAt } from '../src/runs/steps.js';
import type { At, Attempt } from './attempt.js';

/** Returns false for a reference that leads to no text, which the transcript could never take in. */
export async function keepMessage(message: Incoming, { run }: Attempt): Promise<boolean> {
  // On a worker with another store this throws, and the message waits for one with the right store.
  await run.execution(message.execution);
  try {
    await run.runs.text(message.text);
  } catch (error) {
    if (isBadReference(error)) return false;
    throw error;
  }
  await addToInbox(run, message);
  return true;
}

export async function readInbox(
  { execution, seq }: At,
  { run, env }: Attempt,
): Promise<{ step: Step; unread: boolean }> {
  const checkpoint = await takeInMessages(run, await checkpointOfStep(run, seq));
  beginScanAt(run, checkpoint, { execution: await run.execution(execution), env });
  return { step: await stepAt(run, checkpoint), unread: (await unreadAt(run, checkpoint)).length > 0 };
}

export async function recordPause(
  { execution, paused }: { execution: number; paused: boolean },
  { run }: Attempt,
): Promise<void> {
  await (paused ? run.pauses.write(execution, true) : run.pauses.remove(String(execution)));
  await run.emit({ type: 'pause', paused });
}

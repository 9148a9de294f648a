import type { Reference } from '../src/protocol/run.js';
import type { Notice } from '../src/protocol/status.js';
import { keepNotice } from '../src/runs/notices.js';
import { asActivity, type Attempt, type Host } from './attempt.js';
import { callModel } from './call-model.js';
import { closeRun } from './close-run.js';
import { atHome } from './machine.js';
import { keepMessage, readInbox, recordPause } from './messages.js';
import { notify } from './notify.js';
import { openRun } from './open-run.js';
import { openSubagent } from './open-subagent.js';
import { recordAnswer } from './record-answer.js';
import { runCall } from './run-call.js';
import { takeOver } from './take-over.js';

function storeValue(value: unknown, { run }: Attempt): Promise<Reference> {
  return run.refer(value);
}

function recordNotice(
  { notice, ordinal }: { notice: Notice; ordinal: number },
  { run }: Attempt,
): Promise<void> {
  return keepNotice(run, notice, ordinal);
}

/** These names are in users' histories: they may be added to, and never changed. */
const BODIES = {
  openRun: atHome(openRun),
  openSubagent: atHome(openSubagent),
  callModel,
  runCall: atHome(runCall),
  recordAnswer,
  notify,
  readInbox,
  closeRun: atHome(closeRun),
  takeOver,
  storeValue,
  keepMessage,
  recordPause,
  recordNotice,
};

export type Activities = {
  [Name in keyof typeof BODIES]: (
    input: Parameters<(typeof BODIES)[Name]>[0],
  ) => ReturnType<(typeof BODIES)[Name]>;
};

export function createActivities(host: Host): object {
  return Object.fromEntries(
    Object.entries(BODIES).map(([name, body]) => [name, asActivity<never, unknown>(host, body)]),
  );
}

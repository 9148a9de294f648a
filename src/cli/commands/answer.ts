import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import type { AnswerReceipt } from '../../client/answers.js';
import type { RunHandle } from '../../client/run-handle.js';
import { command, serveCommand } from '../advice.js';
import { connect, userName } from '../connect.js';
import { parseArgs } from '../json-flag.js';
import { print } from '../output.js';
import { refuseInsideCall } from '../person.js';

interface RequestAddress {
  runId: string;
  id: string;
}

export interface ApproveFlags {
  args?: string;
  remember?: boolean;
  by?: string;
}

export interface RejectFlags {
  message?: string;
  by?: string;
}

export async function approve(
  { runId, id }: RequestAddress,
  flags: ApproveFlags,
  env: Environment,
): Promise<void> {
  const args = flags.args === undefined ? undefined : parseArgs(flags.args);
  const handle = await runToAnswer(runId, env);
  await report(handle, await handle.approve(id, { by: userName(env), ...flags, args }), `Approved ${id}.`);
}

export async function reject(
  { runId, id }: RequestAddress,
  flags: RejectFlags,
  env: Environment,
): Promise<void> {
  const handle = await runToAnswer(runId, env);
  await report(handle, await handle.reject(id, { by: userName(env), ...flags }), `Rejected ${id}.`);
}

async function runToAnswer(runId: string, env: Environment): Promise<RunHandle> {
  refuseInsideCall(env, 'A request cannot be answered');
  return (await connect(env)).run(runId);
}

async function report(handle: RunHandle, receipt: AnswerReceipt, done: string): Promise<void> {
  if (receipt.outcome === 'refused') throw new HoldfastError('answer_refused', receipt.reason);
  if (receipt.outcome === 'counted') return print(visibleLine(done));
  const next = (await handle.hasWorker())
    ? `See what becomes of it with: ${command('status', handle.id)}`
    : `The run takes it up when it goes on: ${serveCommand(await handle.status())}`;
  print(`Your answer is queued: ${receipt.reason}.`, next);
}

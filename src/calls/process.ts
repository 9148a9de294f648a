import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HoldfastError } from '../base/errors.js';
import { signalSession } from '../base/processes.js';
import { roughDuration, within } from '../base/time.js';
import { releaseCommand } from '../sandbox/sandbox.js';
import { redact } from '../sandbox/secrets.js';
import type { ProcessEffect } from '../tools/tool.js';
import { withBlocks } from './blocks.js';
import { describeCall, type Finding, type Start } from './call.js';
import { launchDetached } from './launcher.js';
import { fitForModel, readLiveOutput, readOutput, scrubOutput, toText } from './output.js';
import { errorResult, fromTool, unknownOutcome } from './results.js';
import {
  closeLock,
  lockHolder,
  makeFolder,
  markCancelled,
  neverBegan,
  readEnd,
  VOID,
  wrapperLives,
} from './start-files.js';
import { GRACE_SECONDS, wrap } from './wrapper.js';

const POLL_MS = 100;

/** How `sh` reports a child that SIGKILL ended. */
const KILLED = 128 + 9;

/** How many polls to wait for a mark that may have been dropped with the output around it. */
const POLLS_FOR_MARK = 10;

interface Wrapper {
  timeoutMs: number;
  isRunning(): boolean;
  /** Waits a little, and less if the wrapper is known to exit meanwhile. */
  pause(): Promise<unknown>;
}

export async function startProcess(start: Start, effect: ProcessEffect): Promise<Finding> {
  const { folder } = start;
  makeFolder(folder);
  if (effect.stdin !== '') writeFileSync(join(folder, 'input'), effect.stdin);

  const { argv, cwd, env } = (await effect.confine?.(folder)) ?? effect;
  let running = true;
  const launch = { ...wrap(folder, { argv, env, timeoutMs: effect.timeoutMs }), cwd };
  const exited = launchDetached(launch).finally(() => (running = false));
  const finding = await follow(start, {
    timeoutMs: effect.timeoutMs,
    isRunning: () => running || wrapperLives(folder),
    pause: () => (running ? within(POLL_MS, exited) : sleep(POLL_MS)),
  });
  if (running) return finding;

  const exit = await exited;
  if (exit.type === 'unknown') {
    // Left to the next attempt, which asks the lock what became of this start.
    throw new HoldfastError(
      'launcher_died',
      'The process that starts tools has died. Another will be started.',
    );
  }
  const holder = lockHolder(folder);
  if (holder === VOID) return { type: 'void' };
  if (holder !== undefined) return finding;
  const cause =
    exit.type === 'unstarted'
      ? exit.failure
      : 'its wrapper could not take the lock (is the disk full, or `ln` missing from PATH?)';
  return { type: 'finished', result: errorResult('failed', `The call did not start: ${cause}.`) };
}

export async function recoverProcess(start: Start, timeoutMs: number): Promise<Finding> {
  const holder = await closeLock(start);
  if (neverBegan(start, holder)) return { type: 'void' };

  const pid = Number(holder);
  const isRunning = (): boolean => wrapperLives(start.folder);
  if (start.cancelling && isRunning()) {
    markCancelled(start.folder);
    if (readEnd(start.folder)?.type !== 'exit') await endSession(pid, isRunning);
  } else if (!start.cancelling) {
    await start.call.run.emit({ type: 'call_recovered', ...describeCall(start.call, start.claim) });
  }
  return follow(start, { timeoutMs, isRunning, pause: () => sleep(POLL_MS) });
}

async function follow({ call, folder, letGo }: Start, wrapper: Wrapper): Promise<Finding> {
  let offset = 0;
  let pollsSinceExit = 0;
  while (wrapper.isRunning()) {
    await wrapper.pause();
    letGo.throwIfAborted();

    const live = readLiveOutput(folder, offset);
    if (live.length > 0) {
      const { seq, index } = call.address;
      await call.run.emit({
        type: 'call_output',
        seq,
        index,
        offset,
        text: toText(redact(live, call.secrets)),
      });
      offset += live.length;
    }
    // The wrapper stays for as long as a background child holds its pipe.
    if (wrapper.isRunning() && readEnd(folder)?.type === 'exit') {
      const output = readOutput(folder);
      if (output.complete || (output.dropped && ++pollsSinceExit > POLLS_FOR_MARK)) break;
    }
  }
  await releaseCommand(call.run.root.id, folder);
  scrubOutput(folder, call.secrets);
  return withBlocks(conclude(folder, wrapper.timeoutMs), { call, folder });
}

function conclude(folder: string, timeoutMs: number): Finding {
  const end = readEnd(folder);
  const { bytes, complete, dropped } = readOutput(folder);
  const output = fitForModel(bytes, folder);
  const endingWith = (note: string): string => `${output}${/(^|\n)$/.test(output) ? '' : '\n'}[${note}]`;

  switch (end?.type) {
    case undefined:
      return { type: 'lost', result: unknownOutcome('the process is gone and left no exit status', output) };
    case 'timeout': {
      const content = endingWith(`Timed out after ${roughDuration(timeoutMs)}, and was ended`);
      return { type: 'finished', result: errorResult('failed', content) };
    }
    case 'cancelled': {
      const content = endingWith('The run was cancelled, and this call was ended before it finished');
      return { type: 'finished', result: errorResult('cancelled', content) };
    }
    case 'exit': {
      if (end.status === KILLED) {
        return {
          type: 'lost',
          result: unknownOutcome('the process was killed (SIGKILL, exit code 137)', output),
        };
      }
      // With no mark, the copier failed, and what it kept must not pass for all that the tool said.
      const lost = complete || dropped ? '' : 'Some of the output was lost (is the disk full?). ';
      const content = end.status === 0 && !lost ? output : endingWith(`${lost}Exit code ${end.status}`);
      return { type: 'finished', result: fromTool({ content, isError: end.status !== 0 }) };
    }
  }
}

/** The caller has just seen the wrapper alive, and a session's id is not reused while any member lives. */
async function endSession(pid: number, isRunning: () => boolean): Promise<void> {
  signalSession(pid, 'SIGTERM');
  const patience = Date.now() + GRACE_SECONDS * 1000;
  while (isRunning() && Date.now() < patience) await sleep(20);
  signalSession(pid, 'SIGKILL');
}

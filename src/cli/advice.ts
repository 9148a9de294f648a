// What to type next. Commands are made to be pasted into a shell, whatever the ids in them hold.
import { shellQuote, visibleLine } from '../base/text.js';
import type { RunDetails } from '../client/status.js';
import { isTerminalQueue } from '../client/workers.js';
import { SHARED_TASK_QUEUE } from '../protocol/run.js';
import type { RunStatus } from '../protocol/status.js';

export function command(...words: string[]): string {
  return ['holdfast', ...words.map(quote)].join(' ');
}

function quote(word: string): string {
  if (/^[\w@%+:,./-]+$/.test(word)) return word;
  if (visibleLine(word) === word) return shellQuote(word);
  return `$'${[...Buffer.from(word)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('')}'`;
}

/** The command that gets a run a worker. */
export function serveCommand({ runId, taskQueue }: Pick<RunDetails, 'runId' | 'taskQueue'>): string {
  if (isTerminalQueue(taskQueue)) return command('resume', runId);
  return command('worker', ...(taskQueue === SHARED_TASK_QUEUE ? [] : ['--task-queue', taskQueue]));
}

export function noWorker(run: Pick<RunDetails, 'runId' | 'taskQueue' | 'machine'>): string {
  const where = run.machine
    ? ` on its machine, ${visibleLine(run.machine)}. Unless another takes over, it`
    : '. It';
  return `No worker serves this run${where} goes on with: ${serveCommand(run)}`;
}

/** The command that takes a stopped run further. */
export function resumeCommand({ runId, stopReason }: Pick<RunStatus, 'runId' | 'stopReason'>): string {
  const resume = command('resume', runId);
  switch (stopReason) {
    case 'end_turn':
    case 'refusal':
    case 'cut_off':
      return `${resume} "your message"`;
    case 'max_cycles':
      return `${resume} --max-cycles N`;
    case 'max_total_tokens':
      return `${resume} --max-total-tokens N`;
    case 'max_cost':
      return `${resume} --max-cost USD`;
    default:
      return resume;
  }
}

// What a run is in the middle of, as a pure function of its events.
import type { RunEvent } from '../../protocol/events.js';
import { depthOf, isWithin, subagentId } from '../../protocol/lineage.js';
import type { PendingRequest, Retry } from '../../protocol/status.js';

const TAIL_CHARACTERS = 1000;

interface Reply {
  attempt: string;
  since: string;
  text: string;
  /** The end of the text, after its last line break. */
  unfinished: string;
  /** The tail of the thinking. */
  thinking: string;
}

export interface RunningCall {
  key: string;
  /** The agent that made the call. */
  runId: string;
  /** What a subagent that this call starts goes by. No two running calls share one. */
  name: string;
  tool: string;
  summary: string;
  since: string;
  /** The tail of the output. */
  output: string;
}

export interface Progress {
  /** The root's reply, while it is streaming. A subagent's is never shown. */
  reply?: Reply;
  calls: RunningCall[];
  requests: { key: string; request: PendingRequest }[];
  retry?: Retry;
  paused?: boolean;
}

export const IDLE: Progress = { calls: [], requests: [] };

/** A call's key is the run id of the subagent that it would start, so a subagent's events lead to its Task. */
export const callKey = subagentId;

/** What people know a subagent by: its Task's description, or else the end of its id. The root has no name. */
export function subagentName(runId: string | undefined, { calls }: Progress = IDLE): string | undefined {
  if (runId === undefined || depthOf(runId) === 0) return undefined;
  return calls.find(({ key }) => key === runId)?.name || runId.split('/').slice(-depthOf(runId)).join('/');
}

export function advance(before: Progress, event: RunEvent): Progress {
  const ofRoot = depthOf(event.runId) === 0;
  if (event.type === 'pause') return ofRoot ? { ...before, paused: event.paused } : before;
  if (event.type === 'run_start') return ofRoot ? IDLE : showName(before, event.runId);
  if (event.type === 'run_stop')
    return ofRoot ? IDLE : without(before, (key) => key !== event.runId && isWithin(key, event.runId));
  return { ...advanceCalls(ofRoot ? advanceReply(before, event) : before, event), paused: before.paused };
}

function advanceReply(before: Progress, event: RunEvent): Progress {
  const { reply, calls, requests } = before;
  switch (event.type) {
    case 'model_start':
      return {
        ...IDLE,
        reply: { attempt: event.attempt, since: event.at, text: '', unfinished: '', thinking: '' },
      };
    case 'model_delta':
      return reply?.attempt === event.attempt ? { ...before, reply: extend(reply, event) } : before;
    case 'model_end':
    case 'compaction_end':
      return { calls, requests };
    case 'retry':
      return { calls, requests, retry: { reason: event.reason, nextAt: event.nextAt } };
    default:
      return before;
  }
}

function advanceCalls(before: Progress, event: RunEvent): Progress {
  const { calls, requests } = before;
  switch (event.type) {
    case 'request':
      return { calls, requests: [...requests, { key: callKey(event), request: event.request }] };
    case 'answer':
      return { ...before, requests: requests.filter(({ request }) => request.id !== event.id) };
    case 'call_start':
    case 'call_recovered': {
      const call = {
        key: callKey(event),
        runId: event.runId,
        name: freeName(event.summary, calls),
        tool: event.tool,
        summary: event.summary,
        since: event.at,
        output: '',
      };
      return {
        calls: calls.some(({ key }) => key === call.key) ? calls : [...calls, call],
        requests: requests.filter(({ key }) => key !== call.key),
      };
    }
    case 'call_output': {
      const grow = (call: RunningCall): RunningCall => ({ ...call, output: tail(call.output + event.text) });
      return { ...before, calls: calls.map((call) => (call.key === callKey(event) ? grow(call) : call)) };
    }
    case 'call_end':
      return without(before, (key) => isWithin(key, callKey(event)));
    default:
      return before;
  }
}

function extend(reply: Reply, { kind, text }: { kind: 'text' | 'thinking'; text: string }): Reply {
  if (kind === 'thinking') return { ...reply, thinking: tail(reply.thinking + text) };
  const lineStart = text.lastIndexOf('\n') + 1;
  const unfinished = lineStart > 0 ? text.slice(lineStart) : reply.unfinished + text;
  return { ...reply, text: reply.text + text, unfinished };
}

/** From now on the Task reads as its subagent is called. */
function showName(progress: Progress, runId: string): Progress {
  const calls = progress.calls.map((call) => (call.key === runId ? { ...call, summary: call.name } : call));
  return { ...progress, calls };
}

function freeName(summary: string, calls: RunningCall[]): string {
  const taken = new Set(calls.map(({ name }) => name));
  let name = summary;
  for (let number = 2; taken.has(name); number++) name = `#${number} ${summary}`;
  return name;
}

function without({ calls, requests, paused }: Progress, isGone: (key: string) => boolean): Progress {
  return {
    paused,
    calls: calls.filter(({ key }) => !isGone(key)),
    requests: requests.filter(({ key }) => !isGone(key)),
  };
}

function tail(text: string): string {
  return text.slice(-TAIL_CHARACTERS).replace(/^\p{Cs}/u, '');
}

/** The last lines of a program's output as a terminal would have left them: no colours, and no overwritten text. */
export function lastLines(output: string, count: number): string[] {
  const lines = output.replace(COLOUR_CODES, '').split(/[\r\n]+/);
  return lines.filter((line) => /\S/.test(line)).slice(-count);
}

// oxlint-disable-next-line no-control-regex
const COLOUR_CODES = /\u001b\[[\d;]*[mK]/g;

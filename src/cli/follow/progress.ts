// What a run is in the middle of, as a pure function of its events.
import type { RunEvent } from '../../protocol/events.js';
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
  tool: string;
  summary: string;
  since: string;
  /** The tail of the output. */
  output: string;
}

export interface Progress {
  /** The reply that is streaming. */
  reply?: Reply;
  calls: RunningCall[];
  requests: { key: string; request: PendingRequest }[];
  retry?: Retry;
}

export const IDLE: Progress = { calls: [], requests: [] };

export function callKey({ seq, index }: { seq: number; index: number }): string {
  return `${seq}.${index}`;
}

export function advance(before: Progress, event: RunEvent): Progress {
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
      return { calls, requests };
    case 'retry':
      return { calls, requests, retry: { reason: event.reason, nextAt: event.nextAt } };
    case 'request':
      return { calls, requests: [...requests, { key: callKey(event), request: event.request }] };
    case 'answer':
      return { ...before, requests: requests.filter(({ request }) => request.id !== event.id) };
    case 'call_start':
    case 'call_recovered': {
      const call = {
        key: callKey(event),
        tool: event.tool,
        summary: event.summary,
        since: event.at,
        output: '',
      };
      const rest = without(before, call.key);
      return { ...rest, calls: [...rest.calls, calls.find(({ key }) => key === call.key) ?? call] };
    }
    case 'call_output': {
      const grow = (call: RunningCall): RunningCall => ({ ...call, output: tail(call.output + event.text) });
      return { ...before, calls: calls.map((call) => (call.key === callKey(event) ? grow(call) : call)) };
    }
    case 'call_end':
      return without(before, callKey(event));
    case 'run_start':
    case 'run_stop':
      return IDLE;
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

function without({ calls, requests }: Progress, gone: string): Progress {
  return {
    calls: calls.filter(({ key }) => key !== gone),
    requests: requests.filter(({ key }) => key !== gone),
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

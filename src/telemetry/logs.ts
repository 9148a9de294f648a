// Logs name runs and calls, and never quote a prompt, an argument or a result.
import type { Environment } from '../base/home.js';
import { shorten, visible } from '../base/text.js';
import { now } from '../base/time.js';
import type { RunEvent } from '../protocol/events.js';
import type { JsonObject } from '../protocol/json.js';
import type { Observer } from './observer.js';

const SECRET_NAME = /KEY|TOKEN|SECRET|PASSWORD|CREDENTIAL|HEADERS|_DATA$|^HOLDFAST_STORE$/i;
const SHORTEST_SECRET = 6;

export type Log = (level: string, message: string, fields?: JsonObject) => void;

/** One JSON object a line. What comes from elsewhere, such as an API's error, has this process's secrets taken out. */
export function jsonLog(env: Environment, write: (line: string) => void): Log {
  const secrets = Object.entries(env)
    .flatMap(([name, value = '']) => [
      SECRET_NAME.test(name) ? value : '',
      URL.canParse(value) ? new URL(value).password : '',
    ])
    .filter((secret) => secret.length >= SHORTEST_SECRET);
  const clean = (_key: string, value: unknown): unknown =>
    typeof value === 'string'
      ? shorten(
          secrets.reduce((text, secret) => text.replaceAll(secret, '[secret]'), value),
          1000,
        )
      : value;
  return (level, message, fields) =>
    write(`${visible(JSON.stringify({ time: now(), level, message, ...fields }, clean))}\n`);
}

export function logEvents(log: Log): Observer {
  return (event) => {
    const fields = fieldsOf(event);
    if (fields)
      log(['retry', 'takeover'].includes(event.type) ? 'warn' : 'info', event.type, {
        runId: event.runId,
        ...fields,
      });
  };
}

function fieldsOf(event: RunEvent): JsonObject | undefined {
  switch (event.type) {
    case 'run_start':
      return { execution: event.execution, model: event.model };
    case 'model_end':
      return { seq: event.seq, reply: event.reply };
    case 'request':
      return { id: event.request.id, tool: event.request.tool };
    case 'answer':
      return { id: event.id, action: event.action, by: event.by };
    case 'call_start':
    case 'call_recovered':
      return { seq: event.seq, index: event.index, tool: event.tool };
    case 'call_end':
      return { seq: event.seq, index: event.index, tool: event.tool, outcome: event.outcome };
    case 'retry':
      return { reason: event.reason, nextAt: event.nextAt };
    case 'takeover':
      return { from: event.from, to: event.to };
    case 'run_stop':
      return { stopReason: event.result.stopReason, usage: event.result.usage };
    default:
      return undefined;
  }
}

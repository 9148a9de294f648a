import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ErrorReply, MessageReply } from './script.js';
import { errorBody, type StreamEvent } from './wire.js';

const PING_INTERVAL_MS = 50;

export function sendJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

export function sendError(response: ServerResponse, error: ErrorReply): void {
  if (error.retryAfter !== undefined) response.setHeader('retry-after', error.retryAfter);
  sendJson(response, error.status, { ...errorBody(error), request_id: response.getHeader('request-id') });
}

/** Resolves when there is nothing more to send, which for a stall is when the client has left. */
export async function sendStream(
  response: ServerResponse,
  events: StreamEvent[],
  { fault, deltaDelayMs }: Pick<MessageReply, 'fault'> & { deltaDelayMs: number },
): Promise<void> {
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-cache' });
  for (const event of fault ? events.slice(0, Math.floor(events.length / 2)) : events) {
    if (deltaDelayMs > 0 && event.type === 'content_block_delta') await sleep(deltaDelayMs);
    if (response.destroyed) return;
    response.write(frame(event));
  }
  switch (fault) {
    case 'drop':
      // Unlike `destroy`, this first delivers what was written.
      response.socket?.destroySoon();
      return;
    case 'stall':
      while (!response.destroyed) {
        response.write(frame({ type: 'ping' }));
        await sleep(PING_INTERVAL_MS);
      }
      return;
    case 'error':
      response.end(frame(errorBody({ status: 529, message: 'Overloaded' })));
      return;
    default:
      response.end();
  }
}

function frame(event: StreamEvent): string {
  return `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`;
}

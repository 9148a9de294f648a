import type { IncomingMessage } from 'node:http';
import { parseBody, type RequestBody } from './body.js';
import { Refusal } from './refusal.js';

export const API_KEY = 'scripted-model-key';

const MAX_BODY_BYTES = 32 * 1024 * 1024;

export async function receive(incoming: IncomingMessage): Promise<RequestBody> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  // An oversized body is read to its end, or the client would see a broken socket instead of the 413.
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes <= MAX_BODY_BYTES) chunks.push(chunk);
  }

  const { method, url, headers } = incoming;
  if (method !== 'POST' || url?.split('?')[0] !== '/v1/messages') {
    throw new Refusal('The scripted model serves only POST /v1/messages.', 404);
  }
  const key = headers['x-api-key'] ?? headers.authorization?.replace(/^Bearer /, '');
  if (key !== API_KEY) throw new Refusal(key ? 'Invalid API key.' : 'An API key is required.', 401);
  if (!headers['anthropic-version']) throw new Refusal('anthropic-version: header is required');
  if (bytes > MAX_BODY_BYTES) throw new Refusal('Request exceeds the maximum size of 32 MB.', 413);
  return parseBody(Buffer.concat(chunks).toString());
}

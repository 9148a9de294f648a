import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { HoldfastError, messageOf } from '../src/base/errors.js';
import { within } from '../src/base/time.js';

const ANSWER_WITHIN_MS = 2000;

export interface Address {
  host: string;
  port: number;
}

/** Any path gives 200 while `check` passes, and otherwise 503 with the reason. */
export async function serveHealth({ host, port }: Address, check: () => Promise<void>): Promise<Server> {
  const server = createServer((_request, response) => {
    const checking = check().then(
      () => ({ ok: true }),
      (error: unknown) => ({ ok: false, reason: messageOf(error) }),
    );
    void within(ANSWER_WITHIN_MS, checking).then(
      (health = { ok: false, reason: 'Temporal or the store does not answer.' }) => {
        response
          .writeHead(health.ok ? 200 : 503, { 'content-type': 'application/json' })
          .end(JSON.stringify(health));
      },
    );
  });
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw new HoldfastError(
      'port_unavailable',
      `Cannot serve health on ${host}:${port} (${messageOf(error)}). Choose another port.`,
    );
  });
  return server;
}

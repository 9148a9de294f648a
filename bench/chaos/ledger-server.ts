// A sandboxed tool cannot write to the ledger, so it posts its entries. That also shows that its network outlives its worker.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import { json } from 'node:stream/consumers';
import { commandLine } from '../../src/base/processes.js';
import { Entry, type Ledger } from './ledger.js';

export async function serveLedger(ledger: Ledger, root: string): Promise<{ server: Server; host: string }> {
  const server = createServer((request, response) => {
    void json(request).then(
      (body) => {
        const entry = Entry.parse(body);
        ledger.append(
          entry.type === 'effect'
            ? { ...entry, pid: pidOf(`/bin/sh ${root}/effect ${entry.label} `) }
            : entry,
        );
        response.end();
      },
      () => response.destroy(),
    );
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const address = server.address();
  return { server, host: `127.0.0.1:${typeof address === 'object' ? address?.port : 0}` };
}

/** The pid that the tool knows is that of its own namespace. */
function pidOf(command: string): number {
  return (
    readdirSync('/proc')
      .map(Number)
      .find((pid) => commandLine(pid)?.startsWith(command)) ?? 0
  );
}

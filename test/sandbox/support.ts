import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { commandLine } from '../../src/base/processes.js';
import type { World } from '../support/world.js';

export const curl = (url: string, flags = '') => `curl -sS --max-time 20 ${flags} ${url}`;

/** A server on loopback, which notes each request and says back the credential that it got. */
export async function startService(tls?: { key: string; cert: string }) {
  const requests: { url?: string; authorization?: string; body: string }[] = [];
  const answer = async (request: IncomingMessage, response: ServerResponse) => {
    const { url, headers } = request;
    requests.push({ url, authorization: headers.authorization, body: (await request.toArray()).join('') });
    response.end(`served ${headers.authorization ?? 'anyone'}\n`);
  };
  const server = (tls ? createSecureServer(tls, answer) : createServer(answer)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { host, url: `${tls ? 'https' : 'http'}://${host}`, requests };
}

export function makeCertificate(folder: string) {
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1,DNS:temporal.test -addext basicConstraints=CA:FALSE';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'pipe' });
  return { file: cert, key: readFileSync(key, 'utf8'), cert: readFileSync(cert, 'utf8') };
}

/** JSON is YAML. */
export function writeKit(world: World, name: string, fields: object) {
  world.write(
    join(world.root, name, 'spec.yaml'),
    JSON.stringify({ schemaVersion: '1', kind: 'mixin', name, ...fields }),
  );
  return join(world.root, name);
}

/** The wardens of this world, which have its home in their environment. */
export function wardensOf({ home }: World) {
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => commandLine(pid)?.includes('warden-main'))
    .filter((pid) => {
      try {
        return readFileSync(`/proc/${pid}/environ`, 'utf8').includes(home);
      } catch {
        return false;
      }
    });
}

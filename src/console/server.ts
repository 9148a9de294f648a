import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { createAdaptorServer } from '@hono/node-server';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { HTTPException } from 'hono/http-exception';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { HoldfastError, messageOf } from '../base/errors.js';
import { builtFile } from '../base/package.js';
import { onlyFrom, onlyWith, strictHeaders } from './guard.js';
import { routes, type Backing } from './routes.js';

const MAX_BODY_BYTES = 2_000_000;

const ASSETS = [
  ['/', 'index.html', 'text/html'],
  ['/main.js', 'main.js', 'text/javascript'],
  ['/main.css', 'main.css', 'text/css'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

export interface ConsoleOptions extends Backing {
  host: string;
  /** 0 takes a free one. */
  port: number;
  /** Where people reach it, if that is not where it listens. */
  origin?: URL;
  token?: string;
}

/** Serves until the process ends. Returns the address to open, with its token. */
export async function serveConsole({
  host,
  port,
  origin,
  token = randomBytes(24).toString('hex'),
  ...backing
}: ConsoleOptions): Promise<URL> {
  let origins: URL[] = [];
  const app = new Hono().use(
    strictHeaders,
    onlyFrom(() => origins),
    (context, next) => {
      context.header('cache-control', 'no-store');
      return next();
    },
  );
  for (const [path, file, type] of ASSETS) {
    const text = readFileSync(builtFile(`console/${file}`), 'utf8');
    app.get(path, (context) => context.body(text, 200, { 'content-type': `${type}; charset=utf-8` }));
  }
  app
    .use('/api/*', onlyWith(token), bodyLimit({ maxSize: MAX_BODY_BYTES, onError: refuseSize }))
    .route('/api', routes(backing))
    .notFound((context) => context.json({ error: 'The console has no such route.' }, 404))
    .onError((error, context) => context.json({ error: messageOf(error) }, statusOf(error)));

  const server = createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw new HoldfastError(
      'port_unavailable',
      `Cannot serve the console on ${host}:${port} (${messageOf(error)}). Choose another --port.`,
    );
  });
  const at = (name: string): URL => new URL(`http://${name}:${(server.address() as AddressInfo).port}`);
  const direct = at(host === '0.0.0.0' ? '127.0.0.1' : host);
  origins = [direct, at('localhost'), ...(origin ? [origin] : [])];
  return new URL(`?${new URLSearchParams({ token }).toString()}`, origin ?? direct);
}

function refuseSize(): never {
  throw new HTTPException(413, {
    message: 'The request is over 2 MB. Put long text in a file, and name it.',
  });
}

function statusOf(error: Error): ContentfulStatusCode {
  if (error instanceof HTTPException) return error.status;
  if (!(error instanceof HoldfastError)) return 500;
  return error.code === 'unknown_run' ? 404 : error.code.endsWith('_unavailable') ? 503 : 400;
}

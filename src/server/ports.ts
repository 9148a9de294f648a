import { connect, createServer, type Server } from 'node:net';
import * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { visibleLine } from '../base/text.js';

export const LOOPBACK = '127.0.0.1';

const RESERVE_WITHIN_MS = 1000;

const Port = z.int().min(1).max(65_535);
export const Ports = z.object({ grpc: Port, ui: Port, http: Port });
export type Ports = z.infer<typeof Ports>;

/** For each listener, the ports to try in order. 0 stands for any free port. */
export type PortWishes = Record<keyof Ports, number[]>;

/** The last ports come before the usual ones, so that workers which outlived the server find it again. */
export function portWishes(env: Environment, last: Ports | undefined): PortWishes {
  const asked = askedPort(env);
  const wishes = (name: keyof Ports, usual?: number): number[] =>
    [last?.[name], asked === undefined ? usual : undefined, 0].filter((port) => port !== undefined);
  return { grpc: asked ? [asked] : wishes('grpc', 7233), ui: wishes('ui', 8233), http: wishes('http') };
}

function askedPort(env: Environment): number | undefined {
  const text = env.HOLDFAST_TEMPORAL_PORT?.trim();
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new HoldfastError(
    'invalid_port',
    `HOLDFAST_TEMPORAL_PORT is "${visibleLine(text)}". Set it to a port up to 65535, or to 0 for any free one.`,
  );
}

/** Ports that were free a moment ago. Whoever asks for one by its number may still take it before the server does. */
export async function choosePorts(wishes: PortWishes): Promise<Ports> {
  // Each is held until all are chosen, so that no two are the same.
  const held: Server[] = [];
  const first = async (ports: number[]): Promise<number> => {
    for (const wish of ports) {
      const listener = createServer((socket) => socket.destroy());
      held.push(listener);
      const port = await listen(listener, wish);
      if (!port) continue;
      await reserve(port);
      return port;
    }
    throw new HoldfastError(
      'port_unavailable',
      `Temporal cannot listen on ${LOOPBACK}:${ports.join(' or ')}: the port is in use or not allowed. ` +
        'Free it, or set HOLDFAST_TEMPORAL_PORT to another (0 for any free one).',
    );
  };
  try {
    return { grpc: await first(wishes.grpc), ui: await first(wishes.ui), http: await first(wishes.http) };
  } finally {
    await Promise.all(held.map((listener) => new Promise((resolve) => listener.close(resolve))));
  }
}

/**
 * Has our listener hang up on one connection. For the minute that this lingers in TIME_WAIT, Linux gives the port to
 * nobody who asks for just any. Temporal itself asks for four, and crashes if it is given one that we chose for it.
 */
function reserve(port: number): Promise<void> {
  return new Promise((resolve) => {
    const socket = connect({ port, host: LOOPBACK, timeout: RESERVE_WITHIN_MS }).resume();
    socket.on('timeout', () => socket.destroy());
    // A port that is not reserved will still do.
    socket.on('error', () => {});
    socket.on('close', () => resolve());
  });
}

function listen(listener: Server, port: number): Promise<number | undefined> {
  return new Promise((resolve) => {
    listener.once('error', () => resolve(undefined));
    listener.listen({ port, host: LOOPBACK, exclusive: true }, () => {
      const address = listener.address();
      resolve(typeof address === 'object' ? address?.port : undefined);
    });
  });
}

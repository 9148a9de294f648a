// Which connections a sandbox may make. Whoever reaches Temporal can approve a call, so no list can allow that.
import { lookup } from 'node:dns/promises';
import { readdirSync, readlinkSync } from 'node:fs';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { readIfPresent, unless } from '../base/files.js';
import { canonicalHost, isLoopback, matchesAny, type Destination } from './hosts.js';

const GONE = ['ENOENT', 'EACCES', 'EPERM', 'ESRCH'];
const LISTENING = '0A';

/** Temporal's gRPC and HTTP APIs and its UI, which under Docker are in processes of their own. */
const USUAL_PORTS = [7233, 7243, 8233];

export interface NetworkRules {
  allow: string[];
  deny: string[];
  /** Temporal and the store. */
  ours: Destination[];
}

/** Why a connection is refused, as a clause, or nothing if it is allowed. */
export async function refusalOf(
  { allow, deny, ours }: NetworkRules,
  destination: Destination,
): Promise<string | undefined> {
  if (matchesAny(deny, destination)) return 'that host is denied';
  if (!matchesAny(allow, destination)) return 'that host is not among the allowed ones';
  const byPort = matchesAny(
    allow.filter((pattern) => pattern.endsWith(`:${destination.port}`)),
    destination,
  );
  return (await isOurs(ours, destination, byPort))
    ? "that is Holdfast's own Temporal or store, or may be"
    : undefined;
}

/** What no allowed name may resolve to: the denied addresses, and those of a Temporal or a store on another machine. */
export async function deniedAddresses({ deny, ours }: NetworkRules): Promise<string[]> {
  const elsewhere = (await Promise.all(ours.map(namesOf))).filter((names) => !names.some(isThisMachine));
  return [...deny, ...elsewhere.flat()].filter((entry) => isIP(entry.replace(/\/\d+$/, '')) !== 0);
}

async function namesOf({ host }: Destination): Promise<string[]> {
  return [host, ...(await lookup(host, { all: true }).catch(() => [])).map(({ address }) => address)];
}

async function isOurs(
  ours: Destination[],
  { host: written, port }: Destination,
  byPort: boolean,
): Promise<boolean> {
  const host = canonicalHost(written) ?? written;
  for (const own of ours) {
    const names = await namesOf(own);
    if (!names.some(isThisMachine)) {
      if (names.includes(host)) return true;
    } else if (isThisMachine(host)) {
      const { sure, possible } = portsBeside(own.port);
      if ([own.port, ...USUAL_PORTS, ...sure, ...(byPort ? [] : possible)].includes(port)) return true;
    }
  }
  return false;
}

function isThisMachine(host: string): boolean {
  return (
    isLoopback(host) ||
    Object.values(networkInterfaces()).some((links) => links?.some(({ address }) => address === host))
  );
}

/**
 * Every port of the process that listens on this one: a dev server has several more, drawn at random. Of another
 * user's process, we can tell only which ports that user has.
 */
function portsBeside(port: number): { sure: number[]; possible: number[] } {
  const listeners = ['tcp', 'tcp6']
    .flatMap((table) => readIfPresent(`/proc/net/${table}`)?.toString().split('\n') ?? [])
    .map((row) => row.trim().split(/\s+/))
    .filter((cells) => cells[3] === LISTENING)
    .map((cells) => ({
      port: parseInt(cells[1]?.split(':')[1] ?? '', 16),
      user: cells[7],
      socket: `socket:[${cells[9]}]`,
    }));
  const portsWhere = (test: (listener: (typeof listeners)[number]) => boolean): number[] =>
    listeners.filter(test).map((listener) => listener.port);
  const wanted = listeners.filter((listener) => listener.port === port);
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    const files = unless(GONE, () => readdirSync(`/proc/${pid}/fd`)) ?? [];
    const open = new Set(files.map((file) => unless(GONE, () => readlinkSync(`/proc/${pid}/fd/${file}`))));
    if (wanted.some(({ socket }) => open.has(socket)))
      return { sure: portsWhere(({ socket }) => open.has(socket)), possible: [] };
  }
  return { sure: [], possible: portsWhere(({ user }) => wanted.some((listener) => listener.user === user)) };
}

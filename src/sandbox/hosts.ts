// Host patterns as kits write them. The library's own `*.` takes any number of labels, so it is not used.
import { BlockList, isIP } from 'node:net';

export interface Destination {
  host: string;
  port: number;
}

type Matcher = (destination: Destination) => boolean;

const PATTERN = /^(?<host>\[[^\]]+\]|[^:]+)(?::(?:\*|(?<from>\d{1,5})(?:-(?<to>\d{1,5}))?))?$/;

/** Undefined for text that is no pattern. With no port, a pattern takes any. */
export function parseHostPattern(pattern: string): Matcher | undefined {
  const {
    host: written = '',
    from,
    to = from,
  } = PATTERN.exec(isIP(pattern) === 6 ? `[${pattern}]` : pattern)?.groups ?? {};
  const isHost = hostMatcher(written);
  return (
    isHost &&
    (({ host, port }) =>
      (from === undefined || (port >= Number(from) && port <= Number(to))) &&
      isHost(canonicalHost(host) ?? ''))
  );
}

export function matchesAny(patterns: readonly string[], destination: Destination): boolean {
  return patterns.some((pattern) => parseHostPattern(pattern)?.(destination));
}

/** One spelling for each host: `0x7f.1`, `[::ffff:127.0.0.1]` and `127.0.0.1.` are the same. */
export function canonicalHost(host: string): string | undefined {
  const url = `http://${isIP(host) === 6 ? `[${host}]` : host}`;
  if (/[/\\?#@*\s]/.test(host) || !URL.canParse(url)) return undefined;
  const name = new URL(url).hostname.replace(/^\[|\]$|\.$/g, '');
  const [, high, low = '0'] = /^::ffff:([\da-f]+):([\da-f]+)$/.exec(name) ?? [];
  return high
    ? [high, low].flatMap((half) => [parseInt(half, 16) >> 8, parseInt(half, 16) & 255]).join('.')
    : name;
}

export function isLoopback(host: string): boolean {
  return /^(127\.\d+\.\d+\.\d+|::1?|0\.0\.0\.0|(.+\.)?localhost)$/.test(canonicalHost(host) ?? '');
}

/** From `host`, `host:port` or a URL. */
export function destinationOf(address: string, usualPort: number): Destination | undefined {
  const url = address.includes('://') ? address : `any://${address}`;
  if (address === '' || !URL.canParse(url)) return undefined;
  const { hostname, port } = new URL(url);
  return { host: canonicalHost(hostname) ?? hostname, port: port === '' ? usualPort : Number(port) };
}

function hostMatcher(written: string): ((host: string) => boolean) | undefined {
  if (written === '*' || written === '**') return (host) => host !== '';
  const [, network, bits] = /^([\d.]+)\/(\d\d?)$/.exec(written) ?? [];
  if (network && isIP(network) && Number(bits) <= 32) {
    const range = new BlockList();
    range.addSubnet(network, Number(bits));
    return (host) => isIP(host) === 4 && range.check(host);
  }
  const [, stars, rest = ''] = /^(?:(\*\*?)\.)?(.*)$/s.exec(written) ?? [];
  const name = canonicalHost(rest);
  if (!name) return undefined;
  if (!stars) return (host) => host === name;
  return (host) =>
    !isIP(host) &&
    host.endsWith(`.${name}`) &&
    (stars === '**' || !host.slice(0, -name.length - 1).includes('.'));
}

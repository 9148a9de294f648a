// The warden's process: see warden.ts. It alone loads the library, and holds the proxy and the secrets.
import { appendFileSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import type { IncomingHttpHeaders } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SandboxManager, type SandboxRuntimeConfig } from '@anthropic-ai/sandbox-runtime';
import { messageOf } from '../base/errors.js';
import { sizeOf, unless } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { BLOCKED, lockHolder, SCRIPT, wrapperLives } from '../calls/start-files.js';
import { destinationOf, isLoopback, matchesAny } from './hosts.js';
import { deniedAddresses, refusalOf } from './network.js';
import { Placeholders } from './placeholders.js';
import { libraryDefaults } from './places.js';
import type { Injection } from './secrets.js';
import type { Order, Reply, Terms } from './warden.js';

const MAX_BLOCKED_BYTES = 2000;
const POLL_MS = 100;

/** The library would search its current folder for names to protect. That is empty: places.ts finds them. */
const NO_SEARCH = { command: 'true' };

/** A wrapper that its dying worker had just asked for may still be on its way. */
const LAUNCH_PATIENCE_MS = 5000;

/** The folders of the commands under way. */
const commands = new Set<string>();
const reasons = new Map<string, string>();
let placeholders: Placeholders | undefined;

async function open(terms: Terms): Promise<void> {
  placeholders = new Placeholders(terms.sandboxes, terms.workspace);
  const { errors, warnings } = await SandboxManager.checkDependenciesAsync(NO_SEARCH);
  // The one warning is that Unix sockets cannot be blocked, and some of those lead straight out.
  if (errors.length + warnings.length > 0) throw new Error([...errors, ...warnings].join('; '));

  // The library would swap a placeholder wherever it is in a request, and so let an agent post the secret and read it back.
  SandboxManager.getSentinelRegistry().substituteInHeaders = (headers) => inject(headers, terms.injections);
  await SandboxManager.initialize(
    configOf(terms, await deniedAddresses(terms)),
    async ({ host, port = 0 }) => {
      const refusal = await refusalOf(terms, { host, port });
      if (refusal) reasons.set(`${host}:${port}`, refusal);
      return refusal === undefined;
    },
  );
  SandboxManager.getSandboxViolationStore().subscribe((violations) => noteBlocked(violations.at(-1)));
}

/** With both lists empty, the library asks us about every connection. */
function configOf({ allow, injections }: Terms, deniedResolvedAddresses: string[]): SandboxRuntimeConfig {
  const hosts = injections.map(({ host }) => host);
  const served = hosts.map((host) => host.replace(/:[\d*-]+$/, ''));
  const config = {
    ripgrep: NO_SEARCH,
    filesystem: { allowWrite: [], denyWrite: [], denyRead: [] },
    network: { allowedDomains: [], deniedDomains: [], deniedResolvedAddresses },
  };
  if (injections.length === 0) return config;
  const untouched = allow
    .flatMap((pattern) => destinationOf(pattern, 443) ?? [])
    .filter((to) => !to.host.includes('*') && !matchesAny(served, to));
  return {
    ...config,
    credentials: { allowPlaintextInject: true },
    network: {
      ...config.network,
      tlsTerminate: { excludeDomains: untouched.map(({ host }) => host) },
      filterRequest: async ({ url }) => {
        const to = destinationOf(url, 80);
        const exposed = url.startsWith('http:') && to && !isLoopback(to.host) && matchesAny(served, to);
        return exposed
          ? { action: 'deny', reason: 'its credential is sent only over HTTPS' }
          : { action: 'allow' };
      },
    },
  };
}

/** The proxy has set `host` to where the request really goes. */
function inject(headers: IncomingHttpHeaders, injections: Injection[]): void {
  const to = destinationOf(headers.host ?? '', 443);
  for (const { host, name, value } of injections)
    if (to && matchesAny([host], to)) headers[name.toLowerCase()] = value;
}

function noteBlocked({ command: folder = '', line = '' }: { command?: string; line?: string } = {}): void {
  const [, target = '', cause] = /^deny \S+ (.*?) \((.*)\)$/.exec(line) ?? [];
  const reason = reasons.get(target) ?? cause;
  reasons.delete(target);
  const file = join(folder, BLOCKED);
  if (!commands.has(folder) || sizeOf(file) > MAX_BLOCKED_BYTES) return;
  try {
    appendFileSync(file, `the connection to ${target.slice(0, 300)}: ${reason}\n`);
  } catch {
    // It is blocked all the same, and the commands that run must keep their network.
  }
}

async function wrap({ folder, command, boundary }: Extract<Order, { type: 'wrap' }>): Promise<string> {
  commands.add(folder);
  const readOnly = (await placeholders?.hold(folder, boundary)) ?? [];
  const filesystem = {
    allowWrite: boundary.writable,
    denyWrite: [
      ...readOnly.map(literal),
      ...libraryDefaults(process.env).filter((path) => !boundary.workspace.startsWith(`${path}/`)),
    ],
    denyRead: boundary.hidden.map(literal),
    allowRead: boundary.readable,
  };
  return SandboxManager.wrapWithSandbox(command, 'bash', { filesystem }, undefined, {
    commandId: basename(folder),
    commandText: folder,
  });
}

/** The library passes over a path that looks like a pattern, such as `app/[id]`, but follows a link to one. */
function literal(path: string): string {
  if (!/[*?[\]]/.test(path)) return path;
  const alias = join(tmpdir(), sha256(path));
  unless(['EEXIST'], () => symlinkSync(path, alias));
  return alias;
}

async function release(folder: string): Promise<void> {
  if (!commands.delete(folder)) return;
  // It holds the command's environment.
  rmSync(join(folder, SCRIPT), { force: true });
  SandboxManager.cleanupAfterCommand();
  await placeholders?.release(folder);
}

async function obey(order: Order): Promise<string | void> {
  if (order.type === 'open') return open(order.terms);
  return order.type === 'wrap' ? wrap(order) : release(order.folder);
}

/** With its worker gone, it serves the commands that run until they end. */
async function outlast(): Promise<void> {
  const patience = Date.now() + LAUNCH_PATIENCE_MS;
  const follow = async (folder: string): Promise<void> => {
    while (lockHolder(folder) ? wrapperLives(folder) : Date.now() < patience) await sleep(POLL_MS);
    await release(folder);
  };
  await Promise.allSettled([...commands].map(follow));
  await SandboxManager.reset();
  rmSync(tmpdir(), { recursive: true, force: true });
  process.exit();
}

// The library protects names in its current folder, with placeholders of its own. This one is empty, and not writable.
mkdirSync(join(tmpdir(), 'empty'));
process.chdir(join(tmpdir(), 'empty'));

const underWay = new Set<Promise<unknown>>();
process.on('message', ({ id, order }: { id: number; order: Order }) => {
  const replying = obey(order)
    .then(
      (text): Reply => ({ id, text: text ?? '' }),
      (error: unknown): Reply => ({ id, failure: messageOf(error) }),
    )
    .then((reply) => process.connected && process.send?.(reply, () => {}))
    .finally(() => underWay.delete(replying));
  underWay.add(replying);
});
// The worker may have died while this was loading.
const leave = (): void => void Promise.all(underWay).then(outlast);
if (process.connected) process.on('disconnect', leave);
else leave();

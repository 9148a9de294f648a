// The page's one way to the server.
import { announce } from './announcements.js';

const RETRY_MS = 1000;
const SELDOM_MS = 5000;

export type Link = 'up' | 'down' | 'locked';

/** The server's own refusal, which trying again will not cure. */
class Refusal extends Error {}

export const linkWatchers = new Set<(link: Link) => void>();

/** Out of the address, so that it is in no link that somebody copies. */
export function takeToken(): void {
  const token = new URLSearchParams(location.search).get('token');
  if (token === null) return;
  localStorage.setItem('token', token);
  history.replaceState(null, '', location.pathname + location.hash);
}

export function runPath(runId: string): string {
  return `runs/${encodeURIComponent(runId)}`;
}

export async function call(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = {
    authorization: `Bearer ${localStorage.getItem('token')}`,
    'content-type': 'application/json',
  };
  const response = await fetch(`api/${path}`, { ...init, headers }).catch((error: unknown) => {
    if (init.signal?.aborted) throw error;
    report('down');
    throw new Error('The console does not answer. Check that `holdfast ui` still runs.');
  });
  report(response.status === 401 ? 'locked' : response.status >= 500 ? 'down' : 'up');
  if (response.ok) return response;
  const { error = response.statusText } = (await response.json().catch(() => ({}))) as { error?: string };
  throw response.status < 500 && response.status !== 401 ? new Refusal(error) : new Error(error);
}

export async function get<T>(path: string, signal?: AbortSignal): Promise<T> {
  return (await (await call(path, { signal })).json()) as T;
}

export async function post<T>(path: string, body: object = {}): Promise<T> {
  return (await (await call(path, { method: 'POST', body: JSON.stringify(body) })).json()) as T;
}

type Step = (signal: AbortSignal) => Promise<void>;

/** Runs `step` again and again, resting after a failure. Returns the way to end it. */
export function repeat(step: Step, whileHidden?: Step): () => void {
  const end = new AbortController();
  void (async () => {
    for (let glanced = 0; !end.signal.aborted;) {
      // A browser has six connections to a server, and hidden tabs would hold them all.
      if (!document.hidden)
        await step(end.signal).catch((error: unknown) =>
          rest(error instanceof Refusal ? SELDOM_MS : RETRY_MS),
        );
      else if (Date.now() - glanced < SELDOM_MS) await rest(RETRY_MS / 4);
      else {
        glanced = Date.now();
        await whileHidden?.(end.signal).catch(() => {});
      }
    }
  })();
  return () => end.abort();
}

/** For a read that has no place of its own for a failure, and must not pass for an empty answer. */
export function announceRefusal(error: unknown): never {
  if (error instanceof Refusal) announce(error.message);
  throw error;
}

export function rest(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

function report(link: Link): void {
  for (const watcher of linkWatchers) watcher(link);
}

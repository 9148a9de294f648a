import { useEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../base/errors.js';
import { get, repeat, rest } from './api.js';

const TICK_MS = 100;

/** Reads `path` every `everyMs`, and at once when `stamp` changes. */
export function useReading<T>(
  path: string,
  { everyMs = Infinity, stamp = 0 }: { everyMs?: number; stamp?: number } = {},
): { value?: T; error?: string } {
  const [reading, setReading] = useState<{ value?: T; error?: string }>({});
  useRefresh(
    async (signal) => {
      try {
        setReading({ value: await get<T>(path, signal) });
      } catch (error) {
        if (!signal.aborted) setReading(({ value }) => ({ value, error: messageOf(error) }));
        throw error;
      }
    },
    { key: path, everyMs, stamp },
  );
  return reading;
}

/** One `refresh` at a time, so that an older answer never lands on a newer one, however quickly `stamp` changes. */
export function useRefresh(
  refresh: (signal: AbortSignal) => Promise<void>,
  { key, everyMs, stamp }: { key: string; everyMs: number; stamp: number },
): void {
  const latest = useRef({ refresh, stamp });
  latest.current = { refresh, stamp };
  useEffect(
    () =>
      repeat(async (signal) => {
        const seen = latest.current.stamp;
        await latest.current.refresh(signal);
        const due = Date.now() + everyMs;
        do await rest(TICK_MS);
        while (!signal.aborted && latest.current.stamp === seen && Date.now() < due);
      }),
    [key, everyMs],
  );
}

export function useNow(): number {
  const [now, setNow] = useState(Date.now());
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return now;
}

export interface Action {
  busy: boolean;
  error: string | undefined;
  act: (work: () => Promise<unknown>) => void;
}

/** Something that a person asks for, with its failure kept for showing. */
export function useAction(): Action {
  const [busy, setBusy] = useState(false);
  const [error, setError] = useState<string>();
  const act: Action['act'] = (work) => {
    if (busy) return;
    setBusy(true);
    setError(undefined);
    work()
      .catch((failure: unknown) => setError(messageOf(failure)))
      .finally(() => setBusy(false));
  };
  return { busy, error, act };
}

/** Whether a key is a command: not typing, not the browser's own, and not held down. */
export function isShortcut({ target, ctrlKey, metaKey, altKey, repeat: held }: KeyboardEvent): boolean {
  const typing = target instanceof Element && target.matches('input, textarea, select');
  return !(typing || ctrlKey || metaKey || altKey || held);
}

/** Ctrl-Enter or ⌘-Enter in a form's text area sends it. */
export function submitOnEnter(event: KeyboardEvent): void {
  if (
    event.key === 'Enter' &&
    (event.ctrlKey || event.metaKey) &&
    event.currentTarget instanceof HTMLFormElement
  )
    event.currentTarget.requestSubmit();
}

import { LRUCache } from 'lru-cache';
import { repeatKey, type RunEvent } from '../protocol/events.js';

/** Is told each event that this worker writes. It must not wait, and what it throws is dropped. */
export type Observer = (event: RunEvent) => void;

export function observeAll(observers: Observer[]): Observer {
  const seen = new LRUCache<string, true>({ max: 10_000 });
  return (event) => {
    const key = repeatKey(event);
    if (key !== undefined && seen.has(key)) return;
    if (key !== undefined) seen.set(key, true);
    for (const observer of observers) {
      try {
        observer(event);
      } catch {
        // Watching a run must never cost it a step.
      }
    }
  };
}

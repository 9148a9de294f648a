// Keeps a view up with a run. The records are the truth, and the events say when to read them again.
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { EventPage, StepPage, StepView } from '../shapes.js';
import { announceRefusal, get, repeat, runPath } from './api.js';
import { useRefresh } from './hooks.js';
import { Live } from './live.js';

/** Calls get their results, and scans finish, after their own checkpoint. */
const UNSETTLED_STEPS = 3;
/** A scan has no event, and any event may be lost in a crash. */
export const LOOK_AGAIN_MS = 3000;
/** A page that stays open for days lets the oldest steps go. They can be read again. */
const STEPS_KEPT = 400;

export function useLive(runId: string): Live {
  const live = useMemo(() => new Live(), [runId]);
  const [, setSeen] = useState<number>();
  useEffect(() => {
    let query = '';
    return repeat(async (signal) => {
      const { events, cursor } = await get<EventPage>(`${runPath(runId)}/events${query}`, signal);
      query = `?cursor=${cursor}`;
      for (const event of events) live.take(event);
      setSeen(cursor);
    });
  }, [live]);
  return live;
}

export interface Steps {
  steps: StepView[];
  /** Absent once the first step is there. */
  readEarlier?: () => Promise<void>;
}

export function useSteps(runId: string, { stamp }: Live): Steps {
  const [steps, setSteps] = useState<StepView[]>([]);
  const [behind, setBehind] = useState(0);
  const path = `${runPath(runId)}/steps`;
  useRefresh(
    async (signal) => {
      const from = (steps.at(-UNSETTLED_STEPS) ?? steps[0])?.seq;
      const page = await get<StepPage>(from === undefined ? path : `${path}?from=${from}`, signal).catch(
        announceRefusal,
      );
      setSteps((known) => merge(known, page.steps).slice(-Math.max(STEPS_KEPT, known.length)));
      if ((page.steps.at(-1)?.seq ?? page.newest) < page.newest) setBehind(behind + 1);
    },
    { key: runId, everyMs: LOOK_AGAIN_MS, stamp: stamp + behind },
  );
  const first = steps[0]?.seq;
  const readEarlier = async (): Promise<void> => {
    const page = await get<StepPage>(`${path}?before=${first}`);
    setSteps((known) => (known[0]?.seq === first ? merge(known, page.steps) : known));
  };
  return { steps, readEarlier: first ? readEarlier : undefined };
}

function merge(known: StepView[], fresh: StepView[]): StepView[] {
  return [...new Map([...known, ...fresh].map((step) => [step.seq, step])).values()].sort(
    (a, b) => a.seq - b.seq,
  );
}

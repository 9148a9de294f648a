// Keeps what Temporal shows of a run in step with it.
import { defineSearchAttributeKey } from '@temporalio/common';
import {
  CancellationScope,
  condition,
  setCurrentDetails,
  upsertMemo,
  upsertSearchAttributes,
} from '@temporalio/workflow';
import { STATE_ATTRIBUTE } from '../src/protocol/state.js';
import type { PendingRequest } from '../src/protocol/status.js';
import { detailsOf, REQUESTS_DISPLAYED } from './details.js';
import type { Run } from './run.js';

const STATE = defineSearchAttributeKey(STATE_ATTRIBUTE, 'KEYWORD');

/** The details cost no history, and only a worker can show them. */
export function keepDetails(run: Run): void {
  const gist = (): string => {
    const { state, pending, checkpoint, retry, notices } = run.status();
    return JSON.stringify([state, idsOf(pending), checkpoint, retry, notices.at(-1)]);
  };
  let shown = '';
  const refresh = (): false => {
    const now = gist();
    if (now !== shown) setCurrentDetails(detailsOf(run.status()));
    shown = now;
    return false;
  };
  // A condition is looked at after every change. One that never holds does so without a promise for each cycle.
  void CancellationScope.nonCancellable(() => condition(refresh));
}

/**
 * The memo and the search attribute can be seen with no worker, and each change costs an event. To set an
 * attribute that the namespace lacks would fail every workflow task.
 */
export function keepDisplayed(run: Run, { searchable }: { searchable?: boolean }): void {
  const displayed = (): PendingRequest[] => run.status().pending.slice(0, REQUESTS_DISPLAYED);
  onChange(
    () => idsOf(displayed()),
    // Temporal drops an empty list, so that alone could not tell an open run from one that no worker has seen.
    () => upsertMemo({ opened: true, pending: displayed() }),
  );
  if (!searchable) return;
  onChange(
    () => run.status().state,
    (value) => upsertSearchAttributes([{ key: STATE, value }]),
  );
}

/** Calls `show` now, and whenever `read` gives something new. */
function onChange(read: () => string, show: (value: string) => void): void {
  void CancellationScope.nonCancellable(async () => {
    for (;;) {
      const shown = read();
      show(shown);
      await condition(() => read() !== shown);
    }
  });
}

function idsOf(requests: PendingRequest[]): string {
  return requests.map(({ id }) => id).join();
}

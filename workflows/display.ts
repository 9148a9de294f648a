import { CancellationScope, condition, upsertMemo } from '@temporalio/workflow';
import type { PendingRequest } from '../src/protocol/status.js';
import type { Run } from './run.js';

const REQUESTS_DISPLAYED = 10;

/** Keeps the memo, which Temporal can show with no worker, in step with the run. Each change costs an event. */
export function keepDisplayed(run: Run): void {
  const displayed = (): PendingRequest[] => run.approvals.pending.slice(0, REQUESTS_DISPLAYED);
  const ids = (): string =>
    displayed()
      .map(({ id }) => id)
      .join();
  void CancellationScope.nonCancellable(async () => {
    for (;;) {
      const shown = ids();
      upsertMemo({ pending: displayed() });
      await condition(() => ids() !== shown);
    }
  });
}

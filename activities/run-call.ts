import { abandonCall } from '../src/calls/abandon.js';
import { callAt } from '../src/calls/call.js';
import { planCall } from '../src/calls/plan.js';
import { settleCall, type Plan } from '../src/calls/settle.js';
import type { Step, Stop } from '../src/protocol/checkpoint.js';
import type { Ask } from '../src/protocol/signals.js';
import { stepAfterTools } from '../src/runs/after-tools.js';
import { previewRequest } from '../src/runs/previews.js';
import { toPending } from '../src/runs/requests.js';
import { beginScan, finishScan } from '../src/runs/scans.js';
import { secretsOf } from '../src/sandbox/secrets.js';
import type { At, Attempt } from './attempt.js';
import { notifierOf } from './notify.js';
import { policyOf } from './policy.js';

export interface RunCallInput extends At {
  index: number;
  /** Somebody ended the workflow of the call's subagent. */
  abandon?: true;
}

export type CallReport =
  /** `next` is the `after_tools` checkpoint, from the call that finishes last. */
  { type: 'done'; stop?: Stop; next?: Step } | { type: 'ask'; ask: Ask } | { type: 'subagent' };

/** Gates one call and, if it may run, runs it. An answer is read from the store, never passed in. */
export async function runCall(
  { execution, seq, index, abandon }: RunCallInput,
  attempt: Attempt,
): Promise<CallReport> {
  const { run, env, tenure, limits } = attempt;
  const place = { execution: await run.execution(execution), env };
  const call = {
    ...(await callAt(run, { seq, index }, env)),
    secrets: secretsOf(place.execution.sandbox ?? attempt.kitProfile, env),
    tenure,
  };
  await finishScan(run, call.checkpoint, place);
  if (abandon) await abandonCall(call, env, 'its subagent was ended');
  const plan = async (): Promise<Plan> => planCall(call, await policyOf(execution, attempt));
  // A process runs on without its worker, so a drain need not wait for it.
  const settled = await withEither([attempt.letGo, attempt.draining], (letGo) =>
    limits.toolCalls(letGo, () => settleCall(call, { plan, letGo, cancelling: false })),
  );

  switch (settled.type) {
    case 'unfinished_subagent':
      return { type: 'subagent' };
    case 'ask': {
      const request = previewRequest(toPending(settled.request));
      await run.emit({ type: 'request', seq, index, request });
      // If the settings have just turned invalid, `notify` waits for them, and the request does not.
      const notify = await policyOf(execution, attempt)
        .then(notifierOf)
        .then(Boolean, () => true);
      return { type: 'ask', ask: { request, notify } };
    }
    case 'result': {
      const { halt } = settled.result;
      const next = await stepAfterTools(run, call.checkpoint);
      if (next) beginScan(run, next.seq, place);
      const stop: Stop | undefined = halt === undefined ? undefined : { reason: 'rejected', detail: halt };
      return { type: 'done', stop, next };
    }
  }
}

/** `AbortSignal.any` would leave a trace of every call on the worker's own signal. */
async function withEither<T>(signals: AbortSignal[], work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const either = new AbortController();
  const follow = (): void => either.abort(signals.find(({ aborted }) => aborted)?.reason);
  if (signals.some(({ aborted }) => aborted)) follow();
  for (const signal of signals) signal.addEventListener('abort', follow);
  try {
    return await work(either.signal);
  } finally {
    for (const signal of signals) signal.removeEventListener('abort', follow);
  }
}

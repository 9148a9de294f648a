import { randomBytes } from 'node:crypto';
import { thisProcess } from '../base/processes.js';
import { shorten } from '../base/text.js';
import { now } from '../base/time.js';
import { previewText, resultText } from '../runs/previews.js';
import type { CallResult, Claim, Intent, StoredRequest } from '../runs/schema.js';
import type { Effect } from '../tools/tool.js';
import { describeCall, startFolder, type Call, type Finding, type Start } from './call.js';
import { forgetFunction, recoverFunction, startFunction } from './function.js';
import { recoverProcess, startProcess } from './process.js';
import { unknownOutcome, withNote, withoutSecrets } from './results.js';
import { takeLock, VOID } from './start-files.js';
import { followSubagent } from './subagent.js';
import { intendWrite, recoverWrite, startWrite } from './write.js';

/** An idempotent tool that takes its worker down with it would otherwise be started for ever. */
const MAX_LOST_STARTS = 3;
const CRASH_LOOP = `Gave up (crash_loop): this call was started ${MAX_LOST_STARTS} times, and never gave a result.`;

const QUOTED_ARGS_CHARACTERS = 10_000;

type Grounds = Pick<Claim, 'ruling' | 'changedArgs'>;

/** What to do about a call that nobody has claimed. */
export type Plan =
  | { type: 'ask'; request: StoredRequest }
  | ({ type: 'refuse'; result: CallResult } & Grounds)
  | ({ type: 'run'; effect: Effect; idempotent: boolean } & Grounds);

export type Settlement =
  | { type: 'unfinished_subagent' }
  | { type: 'ask'; request: StoredRequest }
  | { type: 'result'; result: CallResult };

interface SettleOptions extends Pick<Start, 'letGo' | 'cancelling'> {
  /** Asked only when there is no claim to follow, and just before one is taken. */
  plan: () => Promise<Plan>;
}

/**
 * Takes a call to its one result, however many attempts run this, at once or after a crash at any line.
 *
 * Each start needs a claim, and the first write of a claim wins. Its owner acts; everybody else finds out what
 * became of it. The next claim is open only once the last start is known to have had no effect, or was lost by
 * an idempotent tool. A refusal is a claim too, so a stalled attempt cannot run the call after it.
 */
export async function settleCall(call: Call, { plan, ...mode }: SettleOptions): Promise<Settlement> {
  let lost: CallResult[] = [];
  for (let number = await call.run.newestStart(call.name); ; number++) {
    const stored = await call.run.results.read(call.name);
    if (stored) return announce(call, stored);

    let claim = await call.run.claims.read(`${call.name}.${number}`);
    let act = recover;
    if (!claim) {
      const planned = await plan();
      if (planned.type === 'ask') return planned;
      mode.letGo.throwIfAborted();
      const mine = prepare(planned, { lost, epoch: call.tenure?.home.epoch });
      await call.tenure?.fence();
      claim = await call.run.claims.write(`${call.name}.${number}`, mine.claim);
      if (claim.token === mine.claim.token) act = mine.act;
    }

    if (isOutOfReach(call, claim))
      return record(call, claim, unknownOutcome('the machine that ran this call is out of reach'));
    const finding = await act({ call, claim, folder: startFolder(call, claim), ...mode });
    if (finding.type === 'unfinished_subagent') return finding;
    if (finding.type === 'finished' || (finding.type === 'lost' && !claim.idempotent)) {
      const recovered = (act === recover && hasEffect(claim)) || undefined;
      return record(call, claim, { ...finding.result, recovered });
    }

    lost = finding.type === 'lost' ? [...claim.lost, finding.result] : claim.lost;
    if (finding.type === 'lost' && lost.length === MAX_LOST_STARTS) {
      return record(call, claim, withNote(CRASH_LOOP, finding.result));
    }
  }
}

/** Nothing can be found out about it from here, so not even an idempotent call is started again. */
function isOutOfReach({ tenure }: Call, claim: Claim): boolean {
  return Boolean(tenure && (tenure.remote || (claim.epoch ?? 0) !== tenure.home.epoch)) && hasEffect(claim);
}

function hasEffect({ intent }: Claim): boolean {
  return intent.type !== 'refusal' && intent.type !== 'subagent';
}

type Act = (start: Start) => Promise<Finding>;

function prepare(
  plan: Exclude<Plan, { type: 'ask' }>,
  more: Pick<Claim, 'lost' | 'epoch'>,
): { claim: Claim; act: Act } {
  const claimFor = (intent: Intent): Claim => ({
    token: randomBytes(8).toString('hex'),
    owner: thisProcess(),
    at: now(),
    intent,
    idempotent: plan.type === 'run' && plan.idempotent,
    ...more,
    ruling: plan.ruling,
    changedArgs: plan.changedArgs,
  });
  if (plan.type === 'refuse')
    return { claim: claimFor({ type: 'refusal', result: plan.result }), act: recover };

  const { intent, act } = prepareEffect(plan.effect);
  return {
    claim: claimFor(intent),
    act: async (start) => {
      // Between a function's claim and its start, an error would turn a call that never ran into an unknown one.
      await start.call.run
        .emit({ type: 'call_start', ...describeCall(start.call, start.claim) })
        .catch(() => {});
      // Both writes can stall through a partition, in which the model may have been told that the outcome is unknown.
      await start.call.tenure?.fence().catch((error: unknown) => {
        takeLock(start.folder, VOID);
        throw error;
      });
      return act(start);
    },
  };
}

function prepareEffect(effect: Effect): { intent: Intent; act: Act } {
  switch (effect.type) {
    case 'process':
      return {
        intent: { type: 'process', timeoutMs: effect.timeoutMs },
        act: (start) => startProcess(start, effect),
      };
    case 'function':
      return {
        intent: { type: 'function', timeoutMs: effect.timeoutMs },
        act: (start) => startFunction(start, effect),
      };
    case 'subagent':
      return { intent: effect, act: followSubagent };
    case 'write': {
      const intent = intendWrite(effect);
      return { intent, act: (start) => startWrite(start, intent, effect) };
    }
  }
}

async function recover(start: Start): Promise<Finding> {
  const { intent } = start.claim;
  switch (intent.type) {
    case 'process':
      return recoverProcess(start, intent.timeoutMs);
    case 'function':
      return recoverFunction(start, intent.timeoutMs);
    case 'write':
      return recoverWrite(start, intent);
    case 'subagent':
      return followSubagent(start);
    case 'refusal':
      // A call that has run must never be reported as refused.
      return { type: 'finished', result: start.claim.lost.at(-1) ?? intent.result };
  }
}

async function record(call: Call, claim: Claim, result: CallResult): Promise<Settlement> {
  const changed = claim.changedArgs && shorten(JSON.stringify(claim.changedArgs), QUOTED_ARGS_CHARACTERS);
  const told = changed ? withNote(`A person changed this call's arguments to: ${changed}`, result) : result;
  await call.tenure?.fence();
  const winner = await call.run.results.write(call.name, {
    ...withoutSecrets(told, call.secrets),
    at: now(),
  });
  forgetFunction(claim.token);
  return announce(call, winner, claim);
}

async function announce(call: Call, result: CallResult, claim?: Claim): Promise<Settlement> {
  const preview = previewText(resultText(result));
  await call.run.emit({ type: 'call_end', ...describeCall(call, claim), outcome: result.outcome, preview });
  return { type: 'result', result };
}

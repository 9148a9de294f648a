// Pure functions of the evidence. Each returns a line for every violation that it finds.
import type { Evidence, ModelCall, Told } from './evidence.js';
import type { Effect } from './ledger.js';

/** A thawed worker sends at once the request that it was about to send. */
const THAW_MS = 2000;

const UNKNOWN = /Interrupted, outcome unknown/;
const REJECTED = /^A person rejected this call/;
const OUT_OF_REACH = /outcome unknown: the machine that ran this call is out of reach/;
const OVERTAKEN = /^This call did not run: the workspace has moved/;
const OUTPUT_LOST = /\[Some of the output was lost/;
const NOT_STARTED = /^The call did not start|was not written: ENOSPC/;

export const JUDGES = {
  'no effect twice': effectsTwice,
  'no effect without permission': effectsWithoutPermission,
  'no finished model call repeated': (evidence: Evidence) =>
    repeats(evidence).flatMap(({ call, excuse }) =>
      excuse ? [] : `${call.conversation}, turn ${call.turn}: asked again, ${whyNot(call)}`,
    ),
  'no approval lost or used twice': approvalsMisused,
  'every message seen once, in order': ({ runs }: Evidence) =>
    runs.flatMap(({ id, sent, seen }) =>
      sent.join() === seen.join() ? [] : `${id}: sent [${sent.join(', ')}], seen [${seen.join(', ')}]`,
    ),
  'no refused transcript': ({ modelCalls }: Evidence) => modelCalls.flatMap(({ refusal }) => refusal ?? []),
  'every run finished': ({ runs }: Evidence) =>
    runs.flatMap(({ id, ending }) => (ending === 'end_turn' ? [] : `${id}: ${ending}`)),
  'the real result of every process that survived': (evidence: Evidence) =>
    results(evidence).flatMap(({ told, finding }) =>
      finding === 'wrong' ? `${told.label} (${told.tool}): told ${JSON.stringify(told.text)}` : [],
    ),
  'no worker ended by itself': ({ crashes }: Evidence) => crashes,
} satisfies Record<string, (evidence: Evidence) => string[]>;

function effectsByLabel({ ledger }: Evidence): Map<string, Effect[]> {
  const effects = new Map<string, Effect[]>();
  for (const entry of ledger)
    if (entry.type === 'effect') effects.set(entry.label, [...(effects.get(entry.label) ?? []), entry]);
  return effects;
}

/** The idempotent tool may start once more for each time that it lost its result, under the same call id. */
function effectsTwice(evidence: Evidence): string[] {
  const idempotent = new Map(
    evidence.told.flatMap((told) => (told.tool === 'tb__sync' ? [[told.label, told]] : [])),
  );
  return [...effectsByLabel(evidence)].flatMap(([label, effects]) => {
    const told = idempotent.get(label);
    const kills = evidence.killedTools.filter((killed) => killed === label).length;
    // It can lose several starts to one full disk.
    const allowed = !told ? 1 : metFullDisk(told, evidence) ? Infinity : 1 + kills;
    if (effects.length > allowed) return `${label}: ${effects.length} effects`;
    return new Set(effects.map(({ callId }) => callId)).size > 1 ? `${label}: its call id changed` : [];
  });
}

function effectsWithoutPermission({ ledger, told, runs }: Evidence): string[] {
  const gated = new Set([
    ...told.flatMap(({ tool, label }) => (tool === 'tb__pay' ? label : [])),
    ...runs.flatMap(({ asked }) => asked),
  ]);
  const answers = new Map<string, string>();
  return ledger.flatMap((entry) => {
    if (entry.type === 'answer' && !answers.has(entry.label)) answers.set(entry.label, entry.action);
    if (entry.type !== 'effect' || !gated.has(entry.label)) return [];
    const answer = answers.get(entry.label);
    return answer === 'approve'
      ? []
      : `${entry.label}: ran ${answer ? 'though rejected' : 'before its answer'}`;
  });
}

function approvalsMisused(evidence: Evidence): string[] {
  const effects = effectsByLabel(evidence);
  const asked = evidence.runs.flatMap((run) => run.asked);
  const told = new Map(evidence.told.map(({ label, text }) => [label, text]));
  return evidence.ledger.flatMap((entry) => {
    if (entry.type !== 'answer') return [];
    const { label, action } = entry;
    const text = told.get(label);
    if (asked.indexOf(label) !== asked.lastIndexOf(label)) return `${label}: asked twice`;
    if (text === undefined) return `${label}: answered, and the model never heard of it`;
    if (REJECTED.test(text) !== (action === 'reject'))
      return `${label}: answered ${action}, and told "${text}"`;
    return (effects.get(label)?.length ?? 0) > 1 ? `${label}: one approval, several effects` : [];
  });
}

/** `window`: a fault kept the reply from the store. `thaw`: a worker froze between reading the store and asking. */
type Excuse = 'window' | 'thaw';

/** The requests that came after a whole reply to the same turn. */
export function repeats({ modelCalls, outages }: Evidence): { call: ModelCall; excuse?: Excuse }[] {
  const finished = new Map<string, ModelCall[]>();
  return modelCalls.flatMap((call) => {
    const key = `${call.conversation} ${call.turn}`;
    const earlier = finished.get(key) ?? [];
    if (call.outcome === 'finished') finished.set(key, [...earlier, call]);
    if (earlier.length === 0 && !call.alreadyStored) return [];

    const struck = ({ worker, endedAt }: ModelCall): boolean =>
      outages.some((outage) => outage.worker === worker && outage.from <= call.at && outage.until >= endedAt);
    const sleptThrough = ({ at }: ModelCall): boolean =>
      outages.some(
        ({ type, worker, from, until }) =>
          type === 'freeze' &&
          worker === call.worker &&
          from <= at &&
          until <= call.at &&
          call.at < until + THAW_MS,
      );
    if (!call.alreadyStored && earlier.every(struck)) return { call, excuse: 'window' as const };
    const last = earlier.at(-1);
    return { call, excuse: last && sleptThrough(last) ? ('thaw' as const) : undefined };
  });
}

function whyNot({ alreadyStored }: ModelCall): string {
  return alreadyStored ? 'though its reply was stored' : 'though no fault hit the worker that had the reply';
}

type Finding = 'real' | 'killed' | 'died in-process' | 'full disk' | 'lost machine' | 'wrong';

export function results(evidence: Evidence): { told: Told; finding: Finding }[] {
  const effects = effectsByLabel(evidence);
  return evidence.told.map((told) => ({
    told,
    finding: weigh(told, effects.get(told.label) ?? [], evidence),
  }));
}

function weigh(told: Told, effects: Effect[], evidence: Evidence): Finding {
  const { label, tool, text, from, until } = told;
  const last = effects.at(-1);
  if (OUT_OF_REACH.test(text) || (OVERTAKEN.test(text) && !last))
    return evidence.lostMachines.some((at) => at <= until) ? 'lost machine' : 'wrong';
  if (UNKNOWN.test(text)) {
    if (evidence.killedTools.includes(label)) return 'killed';
    const died = evidence.outages.some(
      (outage) =>
        outage.type === 'death' &&
        // A worker that got SIGTERM still works for a moment, so its own effect is proof enough that it ran then.
        (last ? outage.worker === last.pid : outage.from >= from) &&
        outage.from <= until,
    );
    if (tool === 'note') return died ? 'died in-process' : 'wrong';
    return metFullDisk(told, evidence) ? 'full disk' : 'wrong';
  }
  const admitted = last ? OUTPUT_LOST.test(text) : NOT_STARTED.test(text);
  if (admitted && evidence.killedTools.includes(label)) return 'killed';
  if (admitted && metFullDisk(told, evidence)) return 'full disk';
  return isReal(told, last, evidence) ? 'real' : 'wrong';
}

function isReal(
  { label, tool, text }: Told,
  last: Effect | undefined,
  { files, toldLost }: Evidence,
): boolean {
  if (tool === 'Task') return text === `Finished ${label}.`;
  if (tool === 'create_file')
    return text.startsWith(`Created ${label} `) && (files[label] === label || toldLost.includes(label));
  if (tool === 'tb__pay' && REJECTED.test(text)) return !last;
  return last !== undefined && text.trim() === `nonce ${last.nonce}`;
}

function metFullDisk({ from, until }: Told, { fullDisks }: Evidence): boolean {
  return fullDisks.some((full) => full.from <= until && full.until >= from);
}

import { describe, expect, test } from 'vitest';
import type { Evidence, ModelCall, Told, Tool } from '../../bench/chaos/evidence.js';
import { JUDGES } from '../../bench/chaos/judges.js';

const UNKNOWN = 'Interrupted, outcome unknown: it is gone.';
const REJECTED = 'A person rejected this call, so it did not run.';

const effect = (nonce = 'a', callId = 'id') =>
  ({ type: 'effect', label: 'x', callId, nonce, pid: 1 }) as const;
const answer = (action: 'approve' | 'reject') => ({ type: 'answer', label: 'x', action }) as const;
const told = (tool: Tool, text: string): Told[] => [{ label: 'x', tool, text, from: 100, until: 200 }];
const runs = (more = {}) => [{ id: 'run', ending: 'end_turn', sent: [], seen: [], asked: [], ...more }];
const death = (worker: number, from: number) => [{ type: 'death', worker, from, until: Infinity } as const];
const freeze = (worker: number, from: number, until: number) => [
  { type: 'freeze', worker, from, until } as const,
];
const call = (more: Partial<ModelCall> = {}): ModelCall => ({
  conversation: 'run',
  turn: 0,
  worker: 1,
  at: 100,
  endedAt: 110,
  outcome: 'finished',
  alreadyStored: false,
  ...more,
});
const repeat = (more: Partial<ModelCall> = {}) => [
  call(),
  call({ worker: 2, at: 200, endedAt: 210, ...more }),
];

const NOTHING: Evidence = {
  ledger: [],
  modelCalls: [],
  told: [],
  runs: [],
  files: {},
  outages: [],
  killedTools: [],
  fullDisks: [],
  lostMachines: [],
  toldLost: [],
  crashes: [],
};

type Cases = Record<string, Partial<Evidence>>;

const twice = [effect('a'), effect('b')];
const sync = told('tb__sync', 'nonce b');
const paid = told('tb__pay', 'nonce a');
const unknown = (tool: Tool) => ({ ledger: [effect()], told: told(tool, UNKNOWN) });

const CASES: Record<keyof typeof JUDGES, { fails: Cases; passes: Cases }> = {
  'no effect twice': {
    fails: {
      'a second effect, even after a kill': { ledger: twice, killedTools: ['x'] },
      'an idempotent tool started again for no reason': { ledger: twice, told: sync },
      'a new call id': { ledger: [effect('a'), effect('b', 'other')], told: sync, killedTools: ['x'] },
    },
    passes: { 'an idempotent tool that was killed': { ledger: twice, told: sync, killedTools: ['x'] } },
  },
  'no effect without permission': {
    fails: {
      'an effect that nobody was asked about': { ledger: [effect()], told: paid },
      'an effect before its approval': { ledger: [effect(), answer('approve')], told: paid },
      'an effect after a rejection': { ledger: [answer('reject'), effect()], runs: runs({ asked: ['x'] }) },
    },
    passes: { 'an effect after its approval': { ledger: [answer('approve'), effect()], told: paid } },
  },
  'no finished model call repeated': {
    fails: {
      'a repeat with no fault': { modelCalls: repeat() },
      'a fault on another worker': { modelCalls: repeat(), outages: death(3, 120) },
      'a death after the repeat': { modelCalls: repeat(), outages: death(1, 300) },
      'a freeze that ended before the last byte': { modelCalls: repeat(), outages: freeze(1, 50, 105) },
      'a stored reply': { modelCalls: repeat({ alreadyStored: true }), outages: death(1, 120) },
      'a stored reply whose worker froze': {
        modelCalls: repeat({ alreadyStored: true }),
        outages: freeze(1, 120, 150),
      },
    },
    passes: {
      'a death inside the window': { modelCalls: repeat(), outages: death(1, 120) },
      'a reply that never finished': { modelCalls: [call({ outcome: 'aborted' }), call({ at: 200 })] },
      'a request from a worker just thawed': {
        modelCalls: repeat({ alreadyStored: true }),
        outages: freeze(2, 50, 190),
      },
    },
  },
  'no approval lost or used twice': {
    fails: {
      'an approval that came to nothing': { ledger: [answer('approve')] },
      'an approval told as a rejection': { ledger: [answer('approve')], told: told('tb__pay', REJECTED) },
      'a second ask': { ledger: [answer('approve')], told: paid, runs: runs({ asked: ['x', 'x'] }) },
      'two effects': { ledger: [answer('approve'), ...twice], told: paid },
    },
    passes: { 'a rejection told as one': { ledger: [answer('reject')], told: told('tb__pay', REJECTED) } },
  },
  'every message seen once, in order': {
    fails: {
      'one lost': { runs: runs({ sent: ['1', '2'], seen: ['1'] }) },
      'one doubled': { runs: runs({ sent: ['1'], seen: ['1', '1'] }) },
      'two swapped': { runs: runs({ sent: ['1', '2'], seen: ['2', '1'] }) },
    },
    passes: { 'all in order': { runs: runs({ sent: ['1', '2'], seen: ['1', '2'] }) } },
  },
  'no refused transcript': {
    fails: { 'a refusal': { modelCalls: [call({ outcome: 'refused', refusal: 'no tool_result' })] } },
    passes: { 'a client that left': { modelCalls: [call({ outcome: 'aborted' })] } },
  },
  'every run finished': {
    fails: { 'a stranded run': { runs: runs({ ending: 'still open' }) } },
    passes: { 'an ended turn': { runs: runs() } },
  },
  'the real result of every process that survived': {
    fails: {
      'an unknown for a process that outlived its worker': { ...unknown('Bash'), outages: death(1, 150) },
      'an unknown in-process, when another worker died': { ...unknown('note'), outages: death(2, 150) },
      'an unknown long after a full disk': { ...unknown('Bash'), fullDisks: [{ from: 1, until: 2 }] },
      "another start's output": { ledger: twice, told: told('Bash', 'nonce a') },
      'output lost in silence': {
        ledger: [effect()],
        told: told('Bash', '(no output)'),
        fullDisks: [{ from: 1, until: 150 }],
      },
      'a file that was never written': { told: told('create_file', 'Created x (1 byte).') },
    },
    passes: {
      'the nonce in the ledger': { ledger: [effect()], told: told('Bash', 'nonce a\n') },
      'an unknown for a killed process': { ...unknown('Bash'), killedTools: ['x'] },
      'an unknown in-process, when its worker died': { ...unknown('note'), outages: death(1, 150) },
    },
  },
  'no worker ended by itself': { fails: { 'a crash': { crashes: ['Error: ENOSPC'] } }, passes: { none: {} } },
};

describe.each(Object.entries(JUDGES))('%s', (name, judge) => {
  const { fails, passes } = CASES[name as keyof typeof JUDGES];
  test.each(Object.entries(fails))('fails on %s', (_, evidence) => {
    expect(judge({ ...NOTHING, ...evidence })).toHaveLength(1);
  });
  test.each(Object.entries(passes))('passes on %s', (_, evidence) => {
    expect(judge({ ...NOTHING, ...evidence })).toEqual([]);
  });
});

import { shorten, visibleLine } from '../../src/base/text.js';
import { JUDGES, repeats, results } from './judges.js';
import { POINTS, WRITES } from './points.js';
import { FAULTS, KINDS } from './schedule.js';
import { killsIn, type Trial } from './trial.js';

/** A trial with fewer kills cannot be expected to reach every point. */
const KILLS_FOR_EVERY_POINT = 500;
const EXAMPLES = 5;

type Row = (string | number)[];

export function report(trial: Trial): { text: string; passed: boolean } {
  const verdicts = Object.entries(JUDGES).map(([name, judge]) => ({ name, found: judge(trial.evidence) }));
  const trapped = trial.store === 'files';
  if (trapped && killsIn(trial.inflicted) >= KILLS_FOR_EVERY_POINT)
    verdicts.push({ name: 'every point hit', found: POINTS.filter((point) => !trial.hits.SIGKILL[point]) });
  const verdictRows = verdicts.map(({ name, found }) => [name, found.length, found.length ? 'FAILED' : 'ok']);
  const examples = verdicts.flatMap(({ name, found }) =>
    found.slice(0, EXAMPLES).map((line) => `${name}: ${visibleLine(shorten(line, 400))}`),
  );
  const sections = [
    trapped && table([['Write', 'killed before', 'killed after', 'stopped'], ...pointRows(trial)]),
    table([['Figure', 'count'], ...figureRows(trial)]),
    table([['Fault', 'count', 'seconds'], ...faultRows(trial)]),
    table([['Verdict', 'violations', ''], ...verdictRows]),
    examples.join('\n'),
  ];
  return { text: sections.filter(Boolean).join('\n\n'), passed: examples.length === 0 };
}

function pointRows({ hits: { SIGKILL, SIGSTOP } }: Trial): Row[] {
  const hit = Object.keys({ ...SIGKILL, ...SIGSTOP }).map((point) => point.replace(/^\w+ /, ''));
  return [...new Set([...WRITES, ...hit])].map((write) => {
    const [before, after] = [`before ${write}`, `after ${write}`];
    return [write, SIGKILL[before] ?? 0, SIGKILL[after] ?? 0, (SIGSTOP[before] ?? 0) + (SIGSTOP[after] ?? 0)];
  });
}

function figureRows({ evidence, answers }: Trial): Row[] {
  const excuses = repeats(evidence).map(({ excuse }) => excuse);
  const findings = results(evidence).map(({ finding }) => finding);
  const actions = evidence.ledger.flatMap((entry) => (entry.type === 'answer' ? entry.action : []));
  const count = <T>(items: T[], wanted: T): number => items.filter((item) => item === wanted).length;
  return [
    ['runs', evidence.runs.length],
    ['subagents', evidence.told.filter(({ tool }) => tool === 'Task').length],
    ['messages', evidence.runs.flatMap(({ sent }) => sent).length],
    ['requests answered', actions.length],
    ['  rejected', count(actions, 'reject')],
    ['  answered twice', answers.twice],
    ['  answered while no worker lived', answers.withoutWorker],
    ['model calls', evidence.modelCalls.length],
    ['  repeated: a fault fell between the last byte and the store', count(excuses, 'window')],
    ['  repeated: a worker froze just before it asked', count(excuses, 'thaw')],
    ['tool results', findings.length],
    ['  real', count(findings, 'real')],
    ['  unknown: the harness killed the process', count(findings, 'killed')],
    ['  unknown: the worker died while it ran in-process', count(findings, 'died in-process')],
    ['  not started, or result lost, on a full disk', count(findings, 'full disk')],
    ['  unknown or not started, because a machine was lost', count(findings, 'lost machine')],
  ];
}

function faultRows({ store, inflicted }: Trial): Row[] {
  const row = (title: string, some: Trial['inflicted']): Row => {
    return [title, some.length, (some.reduce((sum, { ms }) => sum + ms, 0) / 1000).toFixed(1)];
  };
  const group = (title: string, kill: boolean): Row[] => {
    const members = inflicted.filter(({ fault }) => FAULTS[fault].kill === kill);
    const kinds = KINDS[store].filter((kind) => FAULTS[kind].kill === kill);
    const of = (kind: string): Trial['inflicted'] => members.filter(({ fault }) => fault === kind);
    return [row(title, members), ...kinds.map((kind) => row(`  ${FAULTS[kind].title}`, of(kind)))];
  };
  return [...group('kills', true), ...group('other faults', false)];
}

function table(rows: Row[]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => String(row[column]).length));
  const pad = (cell: string | number, column: number): string =>
    column === 0 ? String(cell).padEnd(width(0)) : String(cell).padStart(width(column));
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

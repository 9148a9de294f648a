// agentsnap's comparison. The first rule that applies decides.
import { readNamedJson, unusableFile } from '../base/named-file.js';
import { portable } from '../export/trace-paths.js';
import { Trace, Whereabouts } from '../export/trace.js';
import { canonicalJson, explainIssues, nestsDeeperThan } from '../protocol/json.js';
import { contrast } from './contrast.js';

const MAX_DEPTH = 100;
const CHANGES_SHOWN = 20;

const STATUSES = {
  PASSED: 'match',
  OUTPUT_DRIFT: 'drift',
  TOOLS_REORDERED: 'regression',
  TOOLS_CHANGED: 'regression',
  REGRESSION: 'regression',
} as const;

interface Change {
  path: string;
  from: unknown;
  to: unknown;
}

export interface TraceDiff {
  status: (typeof STATUSES)[keyof typeof STATUSES];
  /** agentsnap's own word for it. */
  kind: keyof typeof STATUSES;
  changes: Change[];
}

export function diffTraces(baseline: Trace, current: Trace): TraceDiff {
  const names = ({ tools }: Trace): string[] => tools.map(({ name }) => name);
  const [portableA, portableB] = [portableTrace(baseline), portableTrace(current)];
  const changeAt = (path: string, pick: (trace: Trace) => unknown): Change[] =>
    isSame(pick(portableA), pick(portableB)) ? [] : change(path, pick(baseline), pick(current));
  const eachCall = (field: 'args' | 'result_hash'): Change[] =>
    current.tools.flatMap((_, at) => changeAt(`tools[${at}].${field}`, ({ tools }) => tools[at]?.[field]));
  const failed = baseline.tools.some(({ error }) => error)
    ? -1
    : current.tools.findIndex(({ error }) => error);
  const sameCalls = isSame(names(baseline).sort(), names(current).sort());

  const rules: [TraceDiff['kind'], Change[]][] = [
    ['REGRESSION', baseline.error || !current.error ? [] : change('error', null, current.error)],
    ['REGRESSION', change(`tools[${failed}].error`, null, current.tools[failed]?.error)],
    ['TOOLS_CHANGED', sameCalls ? [] : change('tools[].name', names(baseline), names(current))],
    ['TOOLS_REORDERED', change('tools[].order', names(baseline), names(current))],
    ['TOOLS_CHANGED', eachCall('args')],
    [
      'OUTPUT_DRIFT',
      [
        ...eachCall('result_hash'),
        ...changeAt('output', ({ output }) => output),
        ...change('model', baseline.model, current.model),
      ],
    ],
  ];
  const [kind, changes] = rules.find(([, found]) => found.length > 0) ?? ['PASSED', []];
  return { status: STATUSES[kind], kind, changes };
}

/** Lines for a person. Values are JSON, and not yet safe for a terminal. */
export function describeChanges({ changes }: TraceDiff): string[] {
  const lines = changes.slice(0, CHANGES_SHOWN).flatMap(({ path, from, to }) => {
    const [before, after] = contrast(canonicalJson(from), canonicalJson(to));
    return [path, `  - ${before}`, `  + ${after}`];
  });
  return changes.length > CHANGES_SHOWN ? [...lines, `and ${changes.length - CHANGES_SHOWN} more`] : lines;
}

export async function readTrace(file: string, user: string): Promise<Trace> {
  const named = { user, file, mebibytes: 64 };
  const value = await readNamedJson(named);
  if (nestsDeeperThan(value, MAX_DEPTH)) throw unusableFile(named, `it nests more than ${MAX_DEPTH} deep`);
  const trace = Trace.safeParse(value);
  if (trace.success) return trace.data;
  throw unusableFile(
    named,
    `it is no trace (${explainIssues(trace.error)}); make one with \`holdfast export RUN --format trace\``,
  );
}

/** Another writer's trace stays as it is. */
function portableTrace(trace: Trace): Trace {
  const whereabouts = Whereabouts.safeParse(trace.fingerprint).data;
  if (!whereabouts) return trace;
  const hashes = new Map(Object.entries(whereabouts.portable_hashes));
  const tools = trace.tools.map((call) => ({
    ...call,
    result_hash: hashes.get(call.result_hash ?? '') ?? call.result_hash,
  }));
  return portable({ ...trace, tools }, whereabouts.workspaces);
}

function isSame(a: unknown = null, b: unknown = null): boolean {
  return canonicalJson(a) === canonicalJson(b);
}

function change(path: string, from: unknown = null, to: unknown = null): Change[] {
  return isSame(from, to) ? [] : [{ path, from, to }];
}

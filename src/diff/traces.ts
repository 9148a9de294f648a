// agentsnap's comparison. The first rule that applies decides.
import { readNamedJson, unusableFile } from '../base/named-file.js';
import { shorten } from '../base/text.js';
import { Trace } from '../export/trace.js';
import { canonicalJson, explainIssues, nestsDeeperThan } from '../protocol/json.js';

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
  const eachCall = (field: 'args' | 'result_hash'): Change[] =>
    current.tools.flatMap((call, at) =>
      change(`tools[${at}].${field}`, baseline.tools[at]?.[field], call[field]),
    );
  const failed = baseline.tools.some(({ error }) => error)
    ? -1
    : current.tools.findIndex(({ error }) => error);
  const sameCalls = canonicalJson(names(baseline).sort()) === canonicalJson(names(current).sort());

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
        ...change('output', baseline.output, current.output),
        ...change('model', baseline.model, current.model),
      ],
    ],
  ];
  const [kind, changes] = rules.find(([, found]) => found.length > 0) ?? ['PASSED', []];
  return { status: STATUSES[kind], kind, changes };
}

/** Lines for a person. Values are JSON, and not yet safe for a terminal. */
export function describeChanges({ changes }: TraceDiff): string[] {
  const shown = (value: unknown): string => shorten(JSON.stringify(value), 400);
  const lines = changes
    .slice(0, CHANGES_SHOWN)
    .flatMap(({ path, from, to }) => [path, `  - ${shown(from)}`, `  + ${shown(to)}`]);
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

function change(path: string, from: unknown = null, to: unknown = null): Change[] {
  return canonicalJson(from) === canonicalJson(to) ? [] : [{ path, from, to }];
}

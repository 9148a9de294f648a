import { arch, cpus, totalmem, type } from 'node:os';
import { TEMPORAL_VERSION } from '../../src/server/release.js';

/** One line of the table. A row with no target only informs. */
export interface Row {
  what: string;
  ours: string;
  against?: string;
  ratio?: number;
  target?: { text: string; met: boolean };
}

export type Unit = 'ms' | 's' | 'KB' | 'MB' | 'cycles/s';

interface Comparison {
  what: string;
  unit: Unit;
  ours: number;
  against: [name: string, value: number];
  /** For ours divided by the other. */
  target?: ['at most' | 'at least' | 'under', number];
}

export function figure(value: number, unit: Unit): string {
  const digits = value < 10 ? 2 : value < 100 ? 1 : 0;
  return `${value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits })} ${unit}`;
}

export function compared({ what, unit, ours, against: [name, other], target }: Comparison): Row {
  const ratio = ours / other;
  const row = { what, ours: figure(ours, unit), against: `${figure(other, unit)}, ${name}`, ratio };
  if (!target) return row;
  const [relation, bound] = target;
  const met = { 'at most': ratio <= bound, 'at least': ratio >= bound, under: ratio < bound }[relation];
  return { ...row, target: { text: `${relation} ${Number(bound.toFixed(2))}`, met } };
}

export function limited(what: string, value: number, [limit, unit]: [number, Unit]): Row {
  return {
    what,
    ours: figure(value, unit),
    target: { text: `at most ${limit} ${unit}`, met: value <= limit },
  };
}

export function machine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  const hardware = `${cpus().length} cores (${cpus()[0]?.model.trim()}), ${memory} GB`;
  return `${type()} ${arch()}, ${hardware}, Node ${process.versions.node}, Temporal CLI ${TEMPORAL_VERSION} or later.`;
}

export function table(rows: Row[]): string {
  const lines = rows.map(({ what, ours, against = '', ratio, target }) => {
    const verdict = target ? (target.met ? 'met' : '**missed**') : '';
    return [what, ours, against, ratio?.toFixed(2) ?? '', target?.text ?? '', verdict];
  });
  const head = ['Measure', 'Holdfast', 'Against', 'Ratio', 'Target', 'Result'];
  return [head, head.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

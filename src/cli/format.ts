// How the parts of a run read, in every command.
import { plural, visible, visibleLine } from '../base/text.js';
import { roughDuration } from '../base/time.js';
import type { PendingRequest, RunStatus } from '../protocol/status.js';
import { totalTokens, type Usage } from '../protocol/usage.js';
import { command } from './advice.js';
import { chop, wrap } from './layout.js';
import type { Style } from './output.js';

export function formatCost({ costUsd }: Usage): string {
  if (costUsd === null) return 'cost unknown';
  return `$${costUsd.toFixed(costUsd > 0 && costUsd < 0.1 ? 4 : 2)}`;
}

export function formatUsage(usage: Usage): string {
  return [plural(usage.cycles, 'cycle'), plural(totalTokens(usage), 'token'), formatCost(usage)].join(' · ');
}

export function formatState({ state, stopReason }: RunStatus): string {
  if (state !== 'stopped' || !stopReason) return state;
  return stopReason === 'end_turn' ? 'finished' : `stopped (${stopReason})`;
}

export function ago(time: string, now = Date.now()): string {
  return `${roughDuration(now - Date.parse(time))} ago`;
}

export function fromNow(time: string, now = Date.now()): string {
  return `in ${roughDuration(Date.parse(time) - now)}`;
}

/** A request with every character of its arguments. Each row has a bar, so no argument can pass for our words. */
export function requestLines(request: PendingRequest, { colors, width }: Style): string[] {
  const expiry = request.expiresAt ? ` Expires ${fromNow(request.expiresAt)}.` : '';
  const preview = request.shortened ? ' These arguments are shortened.' : '';
  const why = visibleLine(request.reason.replace(/\.?$/, '.')) + expiry + preview;
  const body = [
    ...Object.entries(request.args).flatMap((entry) => argumentLines(entry, { colors, width: width - 2 })),
    ...wrap(why, width - 2)
      .flatMap((row) => chop(row, width - 2))
      .map(colors.dim),
  ];
  return [
    `${colors.yellow('?')} ${colors.bold(visibleLine(request.tool))} needs approval ${colors.dim(visibleLine(request.id))}`,
    ...body.map((row) => `${colors.yellow('│')} ${row}`),
  ];
}

function argumentLines([key, value]: [string, unknown], { colors, width }: Style): string[] {
  const label = `${visibleLine(key)}:`;
  const text = visible(typeof value === 'string' && /\S/.test(value) ? value : JSON.stringify(value));
  const lines = text.replaceAll('\t', '→   ').split('\n');
  if (lines.length === 1 && chop(`${label} ${lines[0]}`, width).length === 1)
    return [`${colors.dim(label)} ${lines[0]}`];
  // To a shell a new line is a new command, so a row that only continues a line is marked.
  const rows = lines.flatMap((line) => {
    return chop(line, width - 2).map((row, at) => (at === 0 ? `  ${row}` : `${colors.dim('↪')} ${row}`));
  });
  return [colors.dim(label), ...rows];
}

/** A request, and the commands that answer it. */
export function requestWithCommands(runId: string, request: PendingRequest, style: Style): string[] {
  const commands = ['approve', 'reject'].map((verb) => `  ${command(verb, runId, request.id)}`);
  return [...requestLines(request, style), ...commands];
}

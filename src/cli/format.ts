// How the parts of a run read, in every command.
import { dollars, plural, visibleLine } from '../base/text.js';
import { roughDuration } from '../base/time.js';
import { fieldsOf, type Field, type Line } from '../protocol/call-text.js';
import type { PendingRequest, RunStatus } from '../protocol/status.js';
import { totalTokens, type Usage } from '../protocol/usage.js';
import { command } from './advice.js';
import { subagentName } from './follow/progress.js';
import { chop, wrap } from './layout.js';
import type { Style } from './output.js';

const SHORTENED =
  "This is shortened. With the store of the run's worker, `holdfast pending` shows all of it.";

export function formatCost({ costUsd }: Usage): string {
  return costUsd === null ? 'cost unknown' : dollars(costUsd);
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

/** `asker` is the name of the subagent that asks, where its Task has been seen. */
export type ShownRequest = PendingRequest & { asker?: string };

/** A request with every character of its arguments. Each row has a bar, so no argument can pass for our words. */
export function requestLines(request: ShownRequest, style: Style): string[] {
  const { colors } = style;
  const inner = { colors, width: style.width - 2 };
  const expiry = request.expiresAt ? ` Expires ${fromNow(request.expiresAt)}.` : '';
  const why = visibleLine(request.reason.replace(/\.?$/, '.')) + expiry;
  const asker = request.asker ?? subagentName(request.subagent);
  const body = [
    ...(asker === undefined
      ? []
      : fit(`From the subagent "${visibleLine(asker)}"`, inner.width).map(colors.cyan)),
    ...fieldsOf(request).flatMap((field) => fieldRows(field, inner)),
    ...(request.shortened ? fit(SHORTENED, inner.width).map(colors.yellow) : []),
    ...fit(why, inner.width).map(colors.dim),
  ];
  return [
    `${colors.yellow('?')} ${colors.bold(visibleLine(request.tool))} needs approval ${colors.dim(visibleLine(request.id))}`,
    ...barred(body, style),
  ];
}

export function barred(rows: string[], { colors }: Style): string[] {
  return rows.map((row) => `${colors.yellow('│')} ${row}`);
}

/** Rows of prose, none of them wider than `width`. */
export function fit(text: string, width: number): string[] {
  return wrap(text, width).flatMap((row) => chop(row, width));
}

export function fieldRows(field: Field, { colors, width }: Style): string[] {
  const label = `${field.label}:`;
  if ('value' in field && chop(`${label} ${field.value}`, width).length === 1)
    return [`${colors.dim(label)} ${field.value}`];
  const lines: Line[] = 'value' in field ? [{ sign: ' ', text: field.value }] : field.lines;
  const rows = lines.flatMap(({ sign, text }) => {
    const tint = { ' ': String, '-': colors.red, '+': colors.green }[sign];
    // To a shell a new line is a new command, so a row that only continues a line is marked.
    return chop(text, width - 2).map((row, at) => `${at === 0 ? tint(sign) : colors.dim('↪')} ${tint(row)}`);
  });
  return [...chop(label, width).map(colors.dim), ...rows];
}

/** A request, and the commands that answer it. */
export function requestWithCommands(runId: string, request: ShownRequest, style: Style): string[] {
  const commands = ['approve', 'reject'].map((verb) => `  ${command(verb, runId, request.id)}`);
  return [...requestLines(request, style), ...commands];
}

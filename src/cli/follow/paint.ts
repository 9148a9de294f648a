// Turns notes and progress into rows. All text from models, tools and users is made visible here.
import stringWidth from 'string-width';
import { visible, visibleLine } from '../../base/text.js';
import { roughDuration } from '../../base/time.js';
import { depthOf } from '../../protocol/lineage.js';
import { fromNow } from '../format.js';
import { clip, wrap } from '../layout.js';
import type { Style } from '../output.js';
import type { Note } from './notes.js';
import { lastLines, type Progress, type RunningCall } from './progress.js';

const TONES = { good: 'green', bad: 'red', warning: 'yellow', info: 'cyan', quiet: 'dim' } as const;
const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const CALLS_SHOWN = 8;

/** Longer rows of prose are hard to read. */
const PROSE_COLUMNS = 110;

export const FRAME_MS = 100;

export function paint(note: Note, style: Style): string[] {
  const { colors, width } = style;
  if (note.type === 'copy') {
    const [label, text] = [`  ${note.label}:`, visibleLine(note.text)];
    return stringWidth(label + text) < width
      ? [`${colors.dim(label)} ${text}`]
      : [colors.dim(label), `  ${text}`];
  }
  const mark = colors[TONES[note.tone]](note.mark);
  if (note.type === 'remark') {
    const rows = prose(note.text, width - 2).map((row) => (note.tone === 'quiet' ? colors.dim(row) : row));
    return rows.map((row, at) => `${at === 0 ? mark : ' '} ${row}`);
  }
  const asker = note.subagent === undefined ? '' : `${clip(oneRow(note.subagent), width / 4)} › `;
  const indent = asker ? '  ' : '';
  const room = width - stringWidth(indent + asker);
  const tool = clip(visibleLine(note.tool), room / 2 - 2);
  const remark = note.remark ? clip(` · ${visibleLine(note.remark)}`, room - stringWidth(tool) - 8) : '';
  const summary = clip(oneRow(note.summary), room - stringWidth(tool + remark) - 3);
  const subject =
    note.tone === 'quiet' ? colors.dim(`${tool} ${summary}`) : `${colors.bold(tool)} ${summary}`;
  return [
    `${indent}${mark} ${asker && colors.dim(asker)}${subject.trimEnd()}${colors.dim(remark)}`,
    ...(note.hint ?? []).map((line) => colors.dim(clip(`${indent}    ${spaced(line)}`, width))),
  ];
}

function oneRow(text: string): string {
  return visibleLine(text.trim().replace(/\s*\n\s*/g, ' ↵ '));
}

/** Rows of prose. An indented line may be code, so it is left whole. */
export function prose(text: string, width: number): string[] {
  const columns = width === Infinity ? width : Math.min(width, PROSE_COLUMNS);
  return spaced(text.replace(/\r$/gm, ''))
    .split('\n')
    .flatMap((line) => (line.startsWith('  ') ? line : hang(line, columns)));
}

/** Wraps a line so that the text of a list item stays clear of its bullet. */
function hang(line: string, width: number): string[] {
  const bullet = /^([-*]|\d{1,3}\.) /.exec(line)?.[0] ?? '';
  const rows = wrap(line.slice(bullet.length), width - bullet.length);
  return rows.map((row, at) => (at === 0 ? bullet : ' '.repeat(bullet.length)) + row);
}

/** The status rows: what the run is waiting for at `now`, and for how long. */
export function paintProgress(
  { reply, calls, requests, retry, paused }: Progress,
  now: number,
  style: Style,
): string[] {
  const mark = SPINNER.charAt(Math.floor(now / FRAME_MS) % SPINNER.length);
  const elapsed = (since: string): string => {
    return now - Date.parse(since) < 1000 ? '' : roughDuration(now - Date.parse(since));
  };
  const status = (...parts: (string | undefined)[]): string[] => {
    const text = clip(spaced(parts.filter(Boolean).join(' · ')), style.width - 2);
    return [`${style.colors.cyan(mark)} ${style.colors.dim(text)}`];
  };

  if (retry) return status(`Trying again ${fromNow(retry.nextAt, now)}`);
  if (reply?.text) return status('Writing', elapsed(reply.since));
  if (reply)
    return status(
      'Thinking',
      elapsed(reply.since),
      lastLines(reply.thinking, 1)[0]
        ?.split(/(?<=\.) (?=.)/)
        .at(-1),
    );
  if (calls.length === 0 && paused) return [style.colors.dim('‖ Paused')];
  if (calls.length === 0) return requests.length > 0 ? [] : status('Working');
  const shown = nested(calls).slice(0, CALLS_SHOWN);
  const rows = shown.flatMap(({ runId, tool, summary, since, output }) => {
    const indent = '  '.repeat(depthOf(runId));
    const note = { tool, summary, remark: elapsed(since), hint: lastLines(output, 1) };
    const inner = { ...style, width: style.width - indent.length };
    return paint({ type: 'call', tone: 'info', mark, ...note }, inner).map((row) => indent + row);
  });
  return calls.length > CALLS_SHOWN ? [...rows, ...status(`${calls.length - CALLS_SHOWN} more`)] : rows;
}

/** Each Task is followed by the calls of its subagent. */
function nested(calls: RunningCall[]): RunningCall[] {
  const family = (call: RunningCall): RunningCall[] => [
    call,
    ...calls.filter(({ runId }) => runId === call.key).flatMap(family),
  ];
  return calls.filter(({ runId }) => !calls.some(({ key }) => key === runId)).flatMap(family);
}

/** A tab's width depends on where it falls, so it could not be measured. */
function spaced(text: string): string {
  return visible(text).replaceAll('\t', '    ');
}

// What is worth saying about each event, as pure functions. The text is raw: `paint` makes it safe to show.
import { roughDuration } from '../../base/time.js';
import type { CallOutcome, RunEvent } from '../../protocol/events.js';
import type { RunResult } from '../../protocol/run.js';
import { summarizeArgs } from '../../runs/previews.js';
import { command, resumeCommand } from '../advice.js';
import { formatUsage, fromNow } from '../format.js';
import { callKey, lastLines, subagentName, type Progress } from './progress.js';

const HINT_LINES = 3;
const NOTABLE_MS = 2000;

export type Tone = 'good' | 'bad' | 'warning' | 'info' | 'quiet';

export type Note =
  /** One row about a call, and perhaps a few of its output. */
  | {
      type: 'call';
      tone: Tone;
      mark: string;
      tool: string;
      summary: string;
      remark?: string;
      hint?: string[];
      /** The name of the subagent that made the call. */
      subagent?: string;
    }
  | { type: 'remark'; tone: Tone; mark: string; text: string }
  /** A command or a link, which is never broken or clipped. */
  | { type: 'copy'; label: string; text: string };

const OUTCOMES: Record<CallOutcome, { tone: Tone; mark: string; word?: string }> = {
  succeeded: { tone: 'good', mark: '✓' },
  failed: { tone: 'bad', mark: '✗', word: 'failed' },
  invalid: { tone: 'bad', mark: '✗', word: 'invalid' },
  rejected: { tone: 'warning', mark: '✗', word: 'rejected' },
  cancelled: { tone: 'warning', mark: '✗', word: 'cancelled' },
  unknown: { tone: 'warning', mark: '!', word: 'outcome unknown' },
};

const ANSWERS = { approve: 'approved', reject: 'rejected', expire: 'expired' };

export function warning(text: string): Note {
  return { type: 'remark', tone: 'warning', mark: '!', text };
}

export function heading({
  runId,
  model,
  workspace,
}: {
  runId: string;
  model?: string;
  workspace?: string;
}): Note {
  return {
    type: 'remark',
    tone: 'quiet',
    mark: '●',
    text: model && workspace ? `${runId} · ${model} in ${workspace}` : runId,
  };
}

export function notesFor(event: RunEvent, before: Progress): Note[] {
  const asked = event.type === 'answer' && before.requests.find(({ request }) => request.id === event.id);
  const subagent = subagentName((asked && asked.request.subagent) || event.runId, before);
  if (subagent === undefined) return ownNotes(event, before);
  if (event.type === 'run_start' || event.type === 'prompt' || event.type === 'pause') return [];
  return ownNotes(event, before).map((note) =>
    note.type === 'call' ? { ...note, subagent } : { ...note, text: `${subagent} › ${note.text}` },
  );
}

export function startNote(event: RunEvent & { type: 'call_start' }, progress: Progress): Note {
  const { tool, summary, runId } = event;
  return { type: 'call', tone: 'info', mark: '▸', tool, summary, subagent: subagentName(runId, progress) };
}

function ownNotes(event: RunEvent, before: Progress): Note[] {
  switch (event.type) {
    case 'run_start':
      return [heading(event), ...event.warnings.map(warning)];
    case 'prompt':
      return [{ type: 'remark', tone: 'info', mark: '›', text: event.preview.replace(/\s+/g, ' ').trim() }];
    case 'retry':
      return [
        warning(
          `${event.reason.replace(/\.?( It will be tried again\.)?$/, '.')} Trying again ${fromNow(event.nextAt, Date.parse(event.at))}.`,
        ),
      ];
    case 'pause':
      return event.paused
        ? [
            { type: 'remark', tone: 'warning', mark: '‖', text: 'Paused. A step under way still finishes.' },
            { type: 'copy', label: 'Go on with', text: command('resume', event.runId) },
          ]
        : [{ type: 'remark', tone: 'info', mark: '●', text: 'Going on.' }];
    case 'compaction_start':
      return [
        { type: 'remark', tone: 'info', mark: '●', text: 'The context is nearly full. Compacting it.' },
      ];
    case 'notice':
      return [warning(event.notice.text)];
    case 'answer':
      return answerNotes(event, before);
    case 'call_recovered':
      return [
        {
          type: 'call',
          tone: 'info',
          mark: '↻',
          tool: event.tool,
          summary: event.summary,
          remark: 'picked up',
        },
      ];
    case 'call_end':
      return [callEndNote(event, before)];
    default:
      return [];
  }
}

function answerNotes(
  { id, action, by, changed }: RunEvent & { type: 'answer' },
  { requests }: Progress,
): Note[] {
  const request = requests.find((open) => open.request.id === id)?.request;
  const call = request
    ? { tool: request.tool, summary: summarizeArgs(request.args) }
    : { tool: 'Request', summary: id };
  const remark = [changed ? 'changed and approved' : ANSWERS[action], by].filter(Boolean).join(' by ');
  return [{ type: 'call', tone: 'quiet', mark: '?', ...call, remark }];
}

function callEndNote(event: RunEvent & { type: 'call_end' }, { calls }: Progress): Note {
  const { tool, summary, outcome, preview } = event;
  const { word, ...look } = OUTCOMES[outcome];
  const running = calls.find(({ key }) => key === callKey(event));
  const elapsed = running ? Date.parse(event.at) - Date.parse(running.since) : 0;
  const remark = [word, elapsed >= NOTABLE_MS && roughDuration(elapsed)].filter(Boolean).join(' · ');
  // A preview is how the result begins. A long output says what went wrong at its end.
  const told =
    outcome === 'failed' && preview.includes('… [shortened') ? running?.output || preview : preview;
  const hint = outcome === 'succeeded' || outcome === 'cancelled' ? [] : lastLines(told, HINT_LINES);
  return { type: 'call', ...look, tool, summary: running?.summary ?? summary, remark, hint };
}

export function stopNote({ stopReason, detail, usage, checkpoint }: RunResult): Note {
  const used = formatUsage(usage);
  if (stopReason === 'end_turn') return { type: 'remark', tone: 'good', mark: '●', text: `Done · ${used}` };
  if (stopReason === 'checkpoint') {
    const { seq, position } = checkpoint;
    return {
      type: 'remark',
      tone: 'info',
      mark: '●',
      text: `Stopped at checkpoint ${seq} (${position}) · ${used}`,
    };
  }
  const how = stopReason === 'cancelled' ? 'Cancelled' : `Stopped (${stopReason})`;
  return { type: 'remark', tone: 'bad', mark: '●', text: `${how} · ${used}${detail ? `\n${detail}` : ''}` };
}

export function endingNotes(result: RunResult, url: string | undefined): Note[] {
  const notes = [stopNote(result)];
  if (result.stopReason !== 'end_turn')
    notes.push({ type: 'copy', label: 'Resume with', text: resumeCommand(result) });
  if (url) notes.push({ type: 'copy', label: 'Temporal UI', text: url });
  return notes;
}

export function partingNotes(runId: string, servedHere: boolean): Note[] {
  const [text, label, verb] = servedHere
    ? ['Parked. Any running command carries on.', 'Resume with', 'resume']
    : ['Detached. The run is not affected.', 'Follow it with', 'attach'];
  return [
    { type: 'remark', tone: 'warning', mark: '●', text },
    { type: 'copy', label, text: command(verb, runId) },
    { type: 'copy', label: 'End it with', text: command('cancel', runId) },
  ];
}

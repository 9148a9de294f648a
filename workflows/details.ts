// The run as Markdown, for the User Metadata tab of Temporal's UI. Pure.
import { plural, visible } from '../src/base/text.js';
import { fieldsOf } from '../src/protocol/call-text.js';
import type { PendingRequest, RunStatus } from '../src/protocol/status.js';
import { codeBlock, codeSpan } from './markdown.js';

export const REQUESTS_DISPLAYED = 10;

const HOW_TO_ANSWER = 'Answer with **More Actions → Send a Signal**.';
const WHOLE = '`holdfast pending` shows';

export function detailsOf(status: RunStatus): string {
  const { pending, retry, detail, notices } = status;
  const notice = notices.at(-1);
  const hidden = pending.length - REQUESTS_DISPLAYED;
  return [
    headline(status),
    ...(detail ? [quote(detail)] : []),
    ...(retry ? ['It is retrying. The first attempt failed with:', quote(retry.reason)] : []),
    ...pending.slice(0, REQUESTS_DISPLAYED).flatMap(requestParts),
    ...(hidden > 0 ? [`**Not shown: ${plural(hidden, 'more request')}.** ${WHOLE} them all.`] : []),
    ...(notice ? [`A signal changed nothing at ${timeOf(notice.at)}:`, quote(notice.text)] : []),
  ].join('\n\n');
}

function headline({ state, pending, checkpoint, usage, stopReason }: RunStatus): string {
  if (state === 'waiting') return `**Waiting** on ${plural(pending.length, 'request')}. ${HOW_TO_ANSWER}`;
  const word = stopReason === 'end_turn' ? 'Finished' : state.charAt(0).toUpperCase() + state.slice(1);
  const why =
    state === 'stopped' && stopReason && stopReason !== 'end_turn' ? ` (${codeSpan(stopReason)})` : '';
  const place = checkpoint ? ` at checkpoint ${checkpoint.seq}, after ${plural(usage.cycles, 'cycle')}` : '';
  return `**${word}**${why}${place}.`;
}

function requestParts(request: PendingRequest): string[] {
  const { id, tool, reason, expiresAt, shortened } = request;
  const lines = fieldsOf(request).flatMap((field) =>
    'value' in field
      ? `${field.label}: ${field.value}`
      : [`${field.label}:`, ...field.lines.map(({ sign, text }) => `${sign} ${text}`)],
  );
  const payload = codeSpan(JSON.stringify({ id }));
  return [
    `### ${codeSpan(tool)} needs approval`,
    lines.length > 0 ? codeBlock(lines) : 'It has no arguments.',
    ...(shortened ? [`**This is shortened.** ${WHOLE} all of it.`] : []),
    [
      `- Reason: ${codeSpan(reason)}`,
      `- Deadline: ${expiresAt ? `${timeOf(expiresAt)}, when it counts as rejected` : 'none'}`,
      `- To approve, send \`approve\` with ${payload}`,
      `- To reject, send \`reject\` with ${payload}, and a \`"message"\` for the model if you like`,
    ].join('\n'),
  ];
}

function quote(text: string): string {
  return codeBlock(visible(text).split('\n'));
}

function timeOf(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
}

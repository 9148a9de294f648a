// The small pieces that every view uses.
import type { ComponentChildren, JSX } from 'preact';
import { visible } from '../../base/text.js';
import type { Field, Line } from '../../protocol/call-text.js';
import type { RunStatus } from '../../protocol/status.js';

const LINES_SHOWN = 20_000;
const LINE_CLASSES = { ' ': 'same', '+': 'added', '-': 'removed' };

export function State({
  run: { state, stopReason },
}: {
  run: Pick<RunStatus, 'state' | 'stopReason'>;
}): JSX.Element {
  const early = state === 'stopped' && stopReason !== 'end_turn';
  return <span class={`state ${early ? 'early' : state}`}>{early ? `stopped: ${stopReason}` : state}</span>;
}

export function Problem({ text }: { text: string | undefined }): JSX.Element | null {
  return text ? (
    <p class="note problem" role="alert">
      {visible(text)}
    </p>
  ) : null;
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

export function Fields({ fields }: { fields: Field[] }): JSX.Element {
  return (
    <dl class="fields">
      {fields.map((field) => (
        <div>
          <dt>{field.label}</dt>
          <dd>{'value' in field ? <pre>{field.value}</pre> : <Lines lines={field.lines} />}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Lines({ lines }: { lines: Line[] }): JSX.Element {
  // So many elements would stall the page, and no line may be left out of what somebody approves.
  if (lines.length > LINES_SHOWN)
    return <pre>{lines.map(({ sign, text }) => `${sign} ${text}`).join('\n')}</pre>;
  return (
    <pre class="lines">
      {lines.map(({ sign, text }) => (
        <span class={LINE_CLASSES[sign]} data-sign={sign}>
          {text}
        </span>
      ))}
    </pre>
  );
}

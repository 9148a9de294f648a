import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { visible, visibleLine } from '../../base/text.js';
import { ANSWERED } from '../../protocol/call-text.js';
import type { Block, CallView } from '../shapes.js';
import { CheckpointBar } from './checkpoint.js';
import { useSteps, type Steps } from './follow.js';
import { duration } from './format.js';
import { useAction } from './hooks.js';
import type { Live } from './live.js';
import { Markdown } from './markdown.js';
import { Fields, Problem } from './parts.js';

const LIVE_CHARACTERS = 4000;

interface Props extends Steps {
  runId: string;
  live: Live;
  /** A subagent cannot be forked by itself. */
  nested?: boolean;
}

export function Conversation({ runId, live, steps, readEarlier, nested }: Props): JSX.Element {
  const { busy, error, act } = useAction();
  const draft = live.draft(runId, steps.at(-1)?.seq ?? Infinity);
  return (
    <div class="conversation">
      {readEarlier && (
        <button class="earlier" disabled={busy} onClick={() => act(readEarlier)}>
          Show earlier steps
        </button>
      )}
      <Problem text={error} />
      {steps.map((step) => (
        <section class="step" key={step.seq} id={nested ? undefined : stepId(runId, step.seq)}>
          {step.blocks.map((block) => (
            <Said {...block} />
          ))}
          {step.calls.map((call, index) => (
            <Call
              call={{ ...(call.outcome ? {} : live.call({ runId, seq: step.seq, index })), ...call }}
              live={live}
            />
          ))}
          {!nested && <CheckpointBar runId={runId} step={step} />}
        </section>
      ))}
      {draft && (
        <section class="step draft" aria-busy>
          {draft.thinking && (
            <div class="thinking">
              <Markdown text={draft.thinking} />
            </div>
          )}
          <Markdown text={draft.text} />
        </section>
      )}
    </div>
  );
}

export function stepId(runId: string, seq: number): string {
  return `step-${seq}-${runId}`;
}

function Said({ kind, text }: Block): JSX.Element {
  if (kind === 'reply') return <Markdown text={text} />;
  if (kind === 'prompt') return <p class="prompt">{visible(text)}</p>;
  return (
    <details class={`aside ${kind}`}>
      <summary>{kind === 'thinking' ? 'Thinking' : 'Context from Holdfast'}</summary>
      {kind === 'thinking' ? <Markdown text={text} /> : <pre>{visible(text)}</pre>}
    </details>
  );
}

function Call({ call, live }: { call: CallView; live: Live }): JSX.Element {
  const { tool, summary, outcome, output, decision, answer, startedAt, endedAt, subagent } = call;
  const state = outcome ?? (startedAt ? 'running' : call.requestedAt && !answer ? 'waiting' : 'queued');
  const [chosen, setChosen] = useState<boolean>();
  const open = chosen ?? state === 'running';
  return (
    <div class="call">
      <button class="line" aria-expanded={open} onClick={() => setChosen(!open)}>
        <span class={`dot ${state}`} role="img" aria-label={state} />
        <strong>{visibleLine(tool)}</strong>
        <code class="clip">{visibleLine(summary)}</code>
        {call.recovered && <span class="tag recovered">recovered</span>}
        {answer && <span class="tag wide">{visibleLine(answerText(answer))}</span>}
        {state !== 'succeeded' && <span class={`tag ${state}`}>{state}</span>}
        {startedAt && endedAt && (
          <time class="quiet small">{duration(Date.parse(endedAt) - Date.parse(startedAt))}</time>
        )}
      </button>
      {open && (
        <div class="inside">
          {subagent ? <Subagent runId={subagent} live={live} /> : <Fields fields={call.fields} />}
          {output && <pre class="output">{plain(outcome ? output : output.slice(-LIVE_CHARACTERS))}</pre>}
          {decision && (
            <p class="quiet small">
              {visibleLine(
                `${decision.action}: ${decision.reason}${answer ? ` · ${answerText(answer)}` : ''}`,
              )}
            </p>
          )}
        </div>
      )}
    </div>
  );
}

function Subagent({ runId, live }: { runId: string; live: Live }): JSX.Element {
  return <Conversation runId={runId} live={live} nested {...useSteps(runId, live)} />;
}

function answerText({ action, by, changed }: NonNullable<CallView['answer']>): string {
  return `${changed ? 'changed' : ANSWERED[action]}${by ? ` by ${by}` : ''}`;
}

/** Colours are dropped, and every other control is spelt out. */
function plain(output: string): string {
  return visible(output.replace(/\r\n?/g, '\n')).replace(/\\u001b\[[\d;]*m/g, '');
}

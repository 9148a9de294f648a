// One request, and the three ways to answer it.
import type { JSX, RefObject } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { messageOf } from '../../base/errors.js';
import { visibleLine } from '../../base/text.js';
import { roughDuration } from '../../base/time.js';
import type { AnswerReceipt } from '../../client/answers.js';
import type { InboxItem } from '../shapes.js';
import { announce } from './announcements.js';
import { post, runPath } from './api.js';
import { runLink } from './format.js';
import { isShortcut, submitOnEnter, useAction, useNow } from './hooks.js';
import { Markdown } from './markdown.js';
import { Fields, Problem } from './parts.js';

/** A card that has just slid under the pointer must not take the click that was meant for another. */
const SETTLE_MS = 500;

type Mode = 'change' | 'reject';

export function Request({ item }: { item: InboxItem }): JSX.Element {
  const card = useRef<HTMLElement>(null);
  const [mode, setMode] = useState<Mode>();
  const [queued, setQueued] = useState<string>();
  const { busy, error, act } = useAction();
  const free = !busy && !queued;
  const ready = useSettled(card) && free;

  const answer = (action: 'approve' | 'reject', more: () => object = () => ({})): void =>
    act(async () => {
      const receipt = await post<AnswerReceipt>(`${runPath(item.runId)}/${action}`, {
        id: item.id,
        ...more(),
      });
      // Not on the card, which leaves as it would after an answer that counted.
      if (receipt.outcome === 'refused') return announce(`Your answer did not count. ${receipt.reason}`);
      setQueued(receipt.outcome === 'queued' ? `Your answer is queued: ${receipt.reason}.` : 'Answered.');
    });
  const keys: Record<string, (() => void) | undefined> = {
    a: () => answer('approve'),
    c: () => setMode('change'),
    r: () => setMode('reject'),
  };
  const back = (): void => {
    setMode(undefined);
    card.current?.focus();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Escape') return back();
    if (!isShortcut(event) || !ready || mode || !keys[event.key]) return;
    event.preventDefault();
    keys[event.key]?.();
  };

  return (
    <article
      class="request"
      ref={card}
      tabIndex={0}
      data-stop
      onKeyDown={onKeyDown}
      aria-label={`Request ${item.id}`}
    >
      <Heading item={item} />
      <Fields fields={item.fields} />
      <Grounds item={item} />
      {item.said && (
        <blockquote class="said" aria-label="The agent said">
          <Markdown text={item.said} />
        </blockquote>
      )}
      <Problem text={error} />
      {queued && (
        <p class="note" role="status">
          {queued}
        </p>
      )}
      {mode && !queued && <AnswerForm item={item} mode={mode} ready={free} answer={answer} back={back} />}
      {!mode && !queued && (
        <div class="actions">
          <button class="primary" disabled={!ready} onClick={keys.a}>
            Approve<kbd aria-hidden>A</kbd>
          </button>
          <button disabled={!ready} onClick={keys.c}>
            Change<kbd aria-hidden>C</kbd>
          </button>
          <button class="danger" disabled={!ready} onClick={keys.r}>
            Reject<kbd aria-hidden>R</kbd>
          </button>
        </div>
      )}
    </article>
  );
}

function Heading({ item }: { item: InboxItem }): JSX.Element {
  const now = useNow();
  return (
    <header>
      <strong>{visibleLine(item.tool)}</strong>
      {item.subagent && <span class="tag">subagent</span>}
      <a class="clip quiet" href={runLink(item.runId)}>
        {visibleLine(item.title || item.runId)}
      </a>
      {item.expiresAt ? (
        <time class="tag ask">{roughDuration(Date.parse(item.expiresAt) - now)} left</time>
      ) : (
        <time class="quiet">{roughDuration(now - Date.parse(item.createdAt))} ago</time>
      )}
    </header>
  );
}

function Grounds({ item: { parts, reason } }: { item: InboxItem }): JSX.Element {
  if (parts.length < 2) return <p class="quiet small">{visibleLine(reason)}</p>;
  return (
    <ul class="grounds">
      {parts.map((part) => (
        <li>
          <span class={`tag ${part.action}`}>{part.action}</span>
          <code>{part.text}</code>
          <span class="quiet small">{visibleLine(part.reason)}</span>
        </li>
      ))}
      {reason.endsWith(' not listed') && <p class="note">{visibleLine(reason)}</p>}
    </ul>
  );
}

interface FormProps {
  item: InboxItem;
  mode: Mode;
  ready: boolean;
  answer: (action: 'approve' | 'reject', more: () => object) => void;
  back: () => void;
}

function AnswerForm({ item: { args }, mode, ready, answer, back }: FormProps): JSX.Element {
  const area = useRef<HTMLTextAreaElement>(null);
  useLayoutEffect(() => area.current?.focus(), []);
  const { cmd } = args;
  const changing = mode === 'change';
  const initial = typeof cmd === 'string' ? cmd : JSON.stringify(args, null, 2);
  const label = !changing
    ? 'What should the agent do instead?'
    : typeof cmd === 'string'
      ? 'Command'
      : 'Arguments, as JSON';
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    const text = area.current?.value ?? '';
    if (changing)
      answer('approve', () => ({ args: typeof cmd === 'string' ? { ...args, cmd: text } : parseArgs(text) }));
    else answer('reject', () => ({ message: text.trim() || undefined }));
  };
  return (
    <form onSubmit={onSubmit} onKeyDown={submitOnEnter}>
      <label>
        {label}
        <textarea
          ref={area}
          class={changing ? 'mono' : ''}
          spellcheck={!changing}
          autocapitalize="off"
          defaultValue={changing ? initial : ''}
        />
      </label>
      <div class="actions">
        <button class={changing ? 'primary' : 'danger'} disabled={!ready}>
          {changing ? 'Approve with change' : 'Reject'}
          <kbd aria-hidden>Ctrl ↵</kbd>
        </button>
        <button type="button" onClick={back}>
          Back
        </button>
      </div>
    </form>
  );
}

function parseArgs(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The arguments are not JSON: ${messageOf(error)}.`);
  }
}

/** False while the card has just appeared, or has just moved on the screen for whatever reason. */
function useSettled(card: RefObject<HTMLElement | null>): boolean {
  const [settled, setSettled] = useState(false);
  useEffect(() => {
    let [top, since, frame] = [Number.NaN, 0, 0];
    const watch = (now: number): void => {
      const found = card.current?.getBoundingClientRect().top ?? 0;
      if (found !== top) [top, since] = [found, now];
      setSettled(now - since >= SETTLE_MS);
      frame = requestAnimationFrame(watch);
    };
    frame = requestAnimationFrame(watch);
    return () => cancelAnimationFrame(frame);
  }, []);
  return settled;
}

// What a person can do to a whole run.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { isOpen } from '../../protocol/state.js';
import type { RunView } from '../shapes.js';
import { call, post, runPath } from './api.js';
import { randomId } from './format.js';
import { submitOnEnter, useAction } from './hooks.js';
import { Problem } from './parts.js';

const EXPORTS = { maid: 'MAID snapshot', trace: 'Trace', context: 'Context', replies: 'Scripted replies' };

export function Controls({ run: { runId, state, stopReason, temporalUrl } }: { run: RunView }): JSX.Element {
  const { busy, error, act } = useAction();
  const signal = (name: string): void => act(() => post(`${runPath(runId)}/${name}`));
  const open = isOpen(state);
  const resumable = state === 'paused' || (!open && state !== 'failed' && stopReason !== 'end_turn');
  const onExport = ({ currentTarget: menu }: { currentTarget: HTMLSelectElement }): void => {
    const format = menu.value;
    menu.value = '';
    act(() => download(runId, format));
  };
  return (
    <>
      <div class="actions">
        {resumable && (
          <button disabled={busy} onClick={() => signal('resume')}>
            Resume
          </button>
        )}
        {open && state !== 'paused' && (
          <button disabled={busy} onClick={() => signal('pause')}>
            Pause
          </button>
        )}
        {open && (
          <button
            class="danger"
            disabled={busy}
            onClick={() => confirm('End this run and its processes? It can be resumed.') && signal('cancel')}
          >
            Cancel
          </button>
        )}
        <select aria-label="Export" onChange={onExport}>
          <option value="" hidden>
            Export
          </option>
          {Object.entries(EXPORTS).map(([format, name]) => (
            <option value={format}>{name}</option>
          ))}
        </select>
        {temporalUrl && (
          <a class="button" href={temporalUrl} target="_blank" rel="noreferrer noopener">
            Temporal ↗
          </a>
        )}
      </div>
      <Problem text={error} />
    </>
  );
}

export function Composer({ run: { runId, state } }: { run: RunView }): JSX.Element {
  // The id stays until the text changes, so sending to an open run again after a failure cannot say it twice.
  const [message, setMessage] = useState({ text: '', id: '' });
  const [sent, setSent] = useState(false);
  const { busy, error, act } = useAction();
  const open = isOpen(state);
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    act(async () => {
      await (open
        ? post(`${runPath(runId)}/send`, message)
        : post(`${runPath(runId)}/resume`, { message: message.text }));
      setMessage({ text: '', id: '' });
      setSent(true);
    });
  };
  const hint = !open
    ? 'Go on with a message'
    : sent
      ? 'Sent. The agent reads it before its next step.'
      : 'Steer the agent';
  return (
    <form class="composer" onSubmit={onSubmit} onKeyDown={submitOnEnter}>
      <Problem text={error} />
      <textarea
        aria-label="Message"
        rows={1}
        placeholder={hint}
        value={message.text}
        onInput={({ currentTarget }) => setMessage({ text: currentTarget.value, id: randomId() })}
      />
      <button class="primary" disabled={busy || !message.text.trim()}>
        Send
      </button>
    </form>
  );
}

async function download(runId: string, format: string): Promise<void> {
  const href = URL.createObjectURL(await (await call(`${runPath(runId)}/export/${format}`)).blob());
  Object.assign(document.createElement('a'), { href, download: `${runId}.${format}.json` }).click();
  URL.revokeObjectURL(href);
}

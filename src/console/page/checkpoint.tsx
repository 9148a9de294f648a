// Under each step: the files that it changed, and the way to fork there.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { plural, visible, visibleLine } from '../../base/text.js';
import type { Line } from '../../protocol/call-text.js';
import type { StepView } from '../shapes.js';
import { post, runPath } from './api.js';
import { randomId, runLink } from './format.js';
import { submitOnEnter, useAction, useReading } from './hooks.js';
import { Lines, Problem } from './parts.js';

const FILES_IN_A_LINE = 3;

export function CheckpointBar({
  runId,
  step: { seq, position, files, fileCount },
}: {
  runId: string;
  step: StepView;
}): JSX.Element {
  const [open, setOpen] = useState<'files' | 'fork'>();
  const toggle = (part: typeof open): void => setOpen(open === part ? undefined : part);
  const names = files.slice(0, FILES_IN_A_LINE).map(({ path }) => visibleLine(path));
  return (
    <>
      <div class={`checkpoint ${position}`}>
        {fileCount > 0 && (
          <button class="plain clip files" aria-expanded={open === 'files'} onClick={() => toggle('files')}>
            {plural(fileCount, 'file')} changed: {names.join(', ')}
            {fileCount > names.length && ', …'}
          </button>
        )}
        <hr />
        <button
          class="plain fork"
          aria-label={`Fork from here, checkpoint ${seq}`}
          aria-expanded={open === 'fork'}
          onClick={() => toggle('fork')}
        >
          <span>Fork from here</span> #{seq}
        </button>
      </div>
      {open === 'files' && <Patch path={`${runPath(runId)}/patch/${seq}`} />}
      {open === 'fork' && <ForkForm runId={runId} at={seq} />}
    </>
  );
}

function Patch({ path }: { path: string }): JSX.Element {
  const { value, error } = useReading<{ patch: string; whole: boolean }>(path);
  return (
    <>
      <Problem text={error} />
      {value && <Lines lines={visible(value.patch).trimEnd().split('\n').flatMap(lineOf)} />}
      {value?.whole === false && (
        <p class="quiet small">
          This is the first 500 KB. <code>holdfast checkpoints</code> has all of it.
        </p>
      )}
    </>
  );
}

function lineOf(text: string): Line[] {
  if (/^(index \w+\.\.|--- (a\/|\/dev\/null)|\+\+\+ (b\/|\/dev\/null))/.test(text)) return [];
  const [sign] = text;
  return [sign === '+' || sign === '-' || sign === ' ' ? { sign, text: text.slice(1) } : { sign: ' ', text }];
}

function ForkForm({ runId, at }: { runId: string; at: number }): JSX.Element {
  const [message, setMessage] = useState('');
  // One id for the form, so that trying again after a lost answer starts no second run.
  const [id] = useState(() => `fork-${randomId()}`);
  const { busy, error, act } = useAction();
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    act(async () => {
      const fork = await post<{ runId: string }>(`${runPath(runId)}/fork`, {
        id,
        at,
        message: message.trim() || undefined,
      });
      location.hash = runLink(fork.runId);
    });
  };
  return (
    <form class="panel" onSubmit={onSubmit} onKeyDown={submitOnEnter}>
      <label>
        What to tell the fork first, if anything
        <textarea value={message} onInput={(event) => setMessage(event.currentTarget.value)} />
      </label>
      <Problem text={error} />
      <div class="actions">
        <button class="primary" disabled={busy}>
          Start the fork
        </button>
        <span class="quiet small">
          It gets a new folder with the files of this moment. Effects outside the workspace are not undone.
        </span>
      </div>
    </form>
  );
}

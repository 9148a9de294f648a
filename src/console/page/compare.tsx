import type { JSX } from 'preact';
import { visible } from '../../base/text.js';
import type { Parting } from '../../diff/partings.js';
import { runPath } from './api.js';
import { Conversation } from './conversation.js';
import { useLive, useSteps } from './follow.js';
import { useReading } from './hooks.js';
import { Problem } from './parts.js';
import { RunHeading, useRun } from './run.js';

export function ComparePage({ a, b }: { a: string; b: string }): JSX.Element {
  const { value: partings, error } = useReading<Parting[]>(`${runPath(a)}/partings/${encodeURIComponent(b)}`);
  return (
    <main>
      <Problem text={error} />
      {partings?.length === 0 && <p class="note">These runs have the same messages, decisions and files.</p>}
      {partings?.map((parting) => (
        <section class="parting">
          <h2>
            The {parting.what} first differ at message {parting.message}
          </h2>
          <div class="pair">
            {[parting.a, parting.b].map(({ text }) => (
              <pre>{visible(text)}</pre>
            ))}
          </div>
        </section>
      ))}
      <div class="pair sides">
        <Side runId={a} />
        <Side runId={b} />
      </div>
    </main>
  );
}

function Side({ runId }: { runId: string }): JSX.Element {
  const live = useLive(runId);
  const { value: run, error } = useRun(runId, live);
  return (
    <section>
      <header class="title">{run ? <RunHeading run={run} /> : <Problem text={error} />}</header>
      <Conversation runId={runId} live={live} {...useSteps(runId, live)} />
    </section>
  );
}

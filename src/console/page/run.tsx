import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { plural, visible, visibleLine } from '../../base/text.js';
import { isOpen } from '../../protocol/state.js';
import type { InboxItem, RunView } from '../shapes.js';
import { runPath } from './api.js';
import { Composer, Controls } from './controls.js';
import { Conversation } from './conversation.js';
import { LOOK_AGAIN_MS, useLive, useSteps } from './follow.js';
import { cached, cost, runLink, tokens } from './format.js';
import { useReading } from './hooks.js';
import { Requests } from './inbox.js';
import type { Live } from './live.js';
import { Empty, State } from './parts.js';
import { Timeline } from './timeline.js';

const NEAR_THE_END_PX = 60;

export function RunPage({ runId, inbox }: { runId: string; inbox: InboxItem[] }): JSX.Element {
  const live = useLive(runId);
  const steps = useSteps(runId, live);
  const { value: run, error } = useRun(runId, live);
  useStickToEnd();
  if (!run) return <main>{error && <Empty title="This run cannot be shown">{visible(error)}</Empty>}</main>;
  return (
    <main class="run">
      <header class="title">
        <RunHeading run={run} />
        <Controls run={run} />
      </header>
      <div class="thread">
        {run.forkedFrom && !steps.readEarlier && (
          <p class="quiet small">
            This fork goes on from #{run.forkedFrom.seq} of{' '}
            <a href={runLink(run.forkedFrom.runId)}>{visibleLine(run.forkedFrom.runId)}</a>, which has the
            conversation until then.
          </p>
        )}
        <Conversation runId={runId} live={live} {...steps} />
        <Requests items={inbox.filter((item) => item.runId === runId)} />
        {[run.advice, run.retry && `Retrying: ${run.retry.reason}`, run.detail].map(
          (text) =>
            text && (
              <p class="note" role="status">
                {visible(text)}
              </p>
            ),
        )}
        {run.state !== 'failed' && <Composer run={run} />}
      </div>
      <aside>
        <Facts run={run} />
        <Timeline runId={runId} steps={steps.steps} open={isOpen(run.state)} />
      </aside>
    </main>
  );
}

export function useRun(runId: string, { stamp }: Live): { value?: RunView; error?: string } {
  return useReading<RunView>(runPath(runId), { everyMs: LOOK_AGAIN_MS, stamp });
}

export function RunHeading({ run }: { run: RunView }): JSX.Element {
  const { runId, title, usage } = run;
  return (
    <div class="heading">
      <h1>
        <a class="clip" href={runLink(runId)}>
          {visibleLine(title || runId)}
        </a>
      </h1>
      <p class="small">
        <State run={run} />
        <span class="quiet">
          {plural(usage.cycles, 'cycle')} · {tokens(usage)} tokens · {cached(usage)} cached · {cost(usage)}
        </span>
      </p>
    </div>
  );
}

function Facts({
  run: { runId, model, workspace, machine, sandbox, forkedFrom, notices },
}: {
  run: RunView;
}): JSX.Element {
  const facts = {
    Run: runId,
    Model: model,
    Workspace: workspace,
    Machine: machine,
    Sandbox: sandbox ? 'on' : undefined,
  };
  return (
    <>
      <dl class="facts">
        {Object.entries(facts).map(
          ([name, value]) =>
            value && (
              <>
                <dt>{name}</dt>
                <dd>{visibleLine(value)}</dd>
              </>
            ),
        )}
        {forkedFrom && (
          <>
            <dt>Fork of</dt>
            <dd>
              <a href={runLink(forkedFrom.runId)}>{visibleLine(forkedFrom.runId)}</a> at #{forkedFrom.seq} ·{' '}
              <a href={runLink(forkedFrom.runId, runId)}>Compare</a>
            </dd>
          </>
        )}
      </dl>
      {notices.map(({ text }) => (
        <p class="note small">{visible(text)}</p>
      ))}
    </>
  );
}

/** The page follows the conversation's end, until the reader scrolls away from it. */
function useStickToEnd(): void {
  const following = useRef(true);
  const overhang = (): number =>
    (document.querySelector('.thread')?.getBoundingClientRect().bottom ?? 0) - innerHeight;
  useEffect(() => {
    let top = scrollY;
    const onScroll = (): void => {
      const gap = Math.abs(overhang());
      if (gap < NEAR_THE_END_PX) following.current = true;
      else if (scrollY < top || overhang() < 0) following.current = false;
      top = scrollY;
    };
    // Whoever opens something is reading it.
    const onClick = ({ target }: Event): void => {
      if (target instanceof Element && target.closest('.conversation')) following.current = false;
    };
    addEventListener('scroll', onScroll);
    addEventListener('click', onClick);
    return () => {
      removeEventListener('scroll', onScroll);
      removeEventListener('click', onClick);
    };
  }, []);
  useLayoutEffect(() => {
    if (following.current && overhang() > 0) scrollBy(0, overhang());
  });
}

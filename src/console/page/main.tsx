import { render, type JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { InboxItem } from '../shapes.js';
import { Announcements } from './announcements.js';
import { linkWatchers, takeToken, type Link } from './api.js';
import { ComparePage } from './compare.js';
import { isShortcut } from './hooks.js';
import { InboxPage, useInbox } from './inbox.js';
import { Empty } from './parts.js';
import { RunPage } from './run.js';
import { RunsPage } from './runs.js';

const KEYS: Record<string, (() => void) | undefined> = {
  i: () => (location.hash = '#/'),
  l: () => (location.hash = '#/runs'),
  j: () => moveFocus(1),
  k: () => moveFocus(-1),
  '/': () => document.querySelector<HTMLElement>('[type=search], .composer textarea')?.focus(),
};

function App(): JSX.Element {
  const [hash, setHash] = useState(location.hash);
  const [link, setLink] = useState<Link>('up');
  useEffect(() => {
    linkWatchers.add(setLink);
    addEventListener('hashchange', () => {
      setHash(location.hash);
      scrollTo(0, 0);
    });
  }, []);
  const inbox = useInbox();
  const waiting = inbox?.length ?? 0;
  useEffect(() => void (document.title = waiting > 0 ? `(${waiting}) Holdfast` : 'Holdfast'), [waiting]);
  const inRuns = hash.startsWith('#/runs');
  return (
    <>
      <nav>
        <span class="brand">
          <img src="icon.svg" alt="" />
          Holdfast
        </span>
        <a href="#/" aria-current={inRuns ? undefined : 'page'}>
          Inbox{waiting > 0 && <span class="count">{waiting}</span>}
        </a>
        <a href="#/runs" aria-current={inRuns ? 'page' : undefined}>
          Runs
        </a>
        {link === 'down' && (
          <span class="tag ask" role="status">
            Reconnecting…
          </span>
        )}
      </nav>
      <Announcements />
      {link === 'locked' ? (
        <main>
          <Empty title="This page needs its token">
            Open the address that <code>holdfast ui</code> printed. It is new at each start.
          </Empty>
        </main>
      ) : (
        <Page key={hash} hash={hash} inbox={inbox} />
      )}
    </>
  );
}

function Page({ hash, inbox }: { hash: string; inbox: InboxItem[] | undefined }): JSX.Element {
  const [, section, a, b] = hash.split('/').map(decode);
  if (section !== 'runs') return <InboxPage items={inbox} />;
  if (a && b) return <ComparePage a={a} b={b} />;
  return a ? <RunPage runId={a} inbox={inbox ?? []} /> : <RunsPage />;
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function moveFocus(by: number): void {
  const stops = [...document.querySelectorAll<HTMLElement>('[data-stop]')];
  const at = stops.findIndex((stop) => stop.contains(document.activeElement));
  stops[at < 0 ? 0 : at + by]?.focus();
}

takeToken();
addEventListener('keydown', (event) => {
  const command = isShortcut(event) && KEYS[event.key];
  if (!command) return;
  event.preventDefault();
  command();
});
render(<App />, document.body);

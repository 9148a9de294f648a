import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { InboxItem, InboxView } from '../shapes.js';
import { announceRefusal, get, repeat } from './api.js';
import { Empty } from './parts.js';
import { Request } from './request.js';

const REQUESTS_SHOWN = 50;

export function useInbox(): InboxItem[] | undefined {
  const [items, setItems] = useState<InboxItem[]>();
  useEffect(() => {
    let version = '';
    const read = async (query: string, signal: AbortSignal): Promise<void> => {
      const view = await get<InboxView>(`inbox${query}`, signal).catch(announceRefusal);
      version = view.version;
      setItems(view.items);
    };
    // A hidden tab only glances, which holds no connection and keeps the count in its title true.
    return repeat(
      (signal) => read(`?version=${version}`, signal),
      (signal) => read('', signal),
    );
  }, []);
  return items;
}

export function InboxPage({ items }: { items: InboxItem[] | undefined }): JSX.Element {
  return (
    <main class="narrow">
      <header class="title">
        <h1>Inbox</h1>
        <span class="quiet small keys">
          <kbd>J</kbd> <kbd>K</kbd> to choose a request
        </span>
      </header>
      {items?.length === 0 && (
        <Empty title="Nothing waits for you">
          When a rule asks about a call, it appears here. Meanwhile,{' '}
          <a href="#/runs">see what the runs are doing</a>.
        </Empty>
      )}
      <Requests items={items ?? []} />
    </main>
  );
}

export function Requests({ items }: { items: InboxItem[] }): JSX.Element {
  return (
    <>
      {items.slice(0, REQUESTS_SHOWN).map((item) => (
        <Request key={`${item.runId} ${item.id}`} item={item} />
      ))}
      {items.length > REQUESTS_SHOWN && (
        <p class="quiet">{items.length - REQUESTS_SHOWN} more appear as you answer these.</p>
      )}
    </>
  );
}

import type { Checkpoint } from '../protocol/checkpoint.js';
import type { Text } from '../protocol/run.js';
import { previewText } from './previews.js';
import type { InboxEntry } from './schema.js';
import { advance } from './steps.js';
import type { StoredRun } from './stored-run.js';
import { textOf } from '../model/messages.js';

export interface Incoming {
  execution: number;
  /** Its place among the execution's messages. The prompt of a resume is 0. */
  ordinal: number;
  text: Text;
  /** Of the messages that share an id, only the first is taken in. */
  id?: string;
  aside?: boolean;
}

export async function addToInbox(run: StoredRun, { execution, ordinal, ...entry }: Incoming): Promise<void> {
  const key = [execution, ordinal].map((part) => String(part).padStart(9, '0')).join('-');
  await run.inbox.write(key, { key, ...entry });
}

/** Holdfast's own words, to be read before any message that is still unread. */
export async function addNoteToInbox(
  run: StoredRun,
  { inbox_cursor = '0' }: Checkpoint,
  { name, ...entry }: { name: string; text: string; aside: boolean },
): Promise<void> {
  const key = `${inbox_cursor.replace(/\..*/, '')}.${name}`;
  await run.inbox.write(key, { key, ...entry });
}

export async function unreadAt(run: StoredRun, { inbox_cursor = '' }: Checkpoint): Promise<InboxEntry[]> {
  const unread: InboxEntry[] = [];
  for (const entry of await run.inbox.last(Infinity)) {
    if (entry.key <= inbox_cursor) continue;
    const first = entry.id === undefined ? entry.key : await run.messageIds.write(entry.id, entry.key);
    if (first === entry.key) unread.push(entry);
  }
  return unread;
}

/** Moves what is unread into the transcript. The cursor is in the checkpoint, so the two change together. */
export async function takeInMessages(run: StoredRun, from: Checkpoint): Promise<Checkpoint> {
  const unread = await unreadAt(run, from);
  let checkpoint = await run.checkpoints.read(from.seq + 1);
  if (!checkpoint && unread.length > 0) {
    const content = [];
    for (const { text } of unread) content.push({ type: 'text', text: await run.runs.text(text) });
    checkpoint = await advance(run, from, {
      position: 'after_prompt',
      content,
      inbox_cursor: unread.at(-1)?.key,
    });
  }
  if (checkpoint?.position !== 'after_prompt') return checkpoint ?? from;

  const { content } = await run.runs.messages.get(checkpoint.head);
  await run.emit({
    type: 'prompt',
    seq: checkpoint.seq,
    message: checkpoint.head,
    preview: previewText(textOf(content)),
  });
  const { inbox_cursor = '' } = checkpoint;
  for (const key of await run.inbox.names()) if (key <= inbox_cursor) await run.inbox.remove(key);
  return checkpoint;
}

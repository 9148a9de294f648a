import { now } from '../base/time.js';
import type { Notice } from '../protocol/status.js';
import type { StoredRun } from './stored-run.js';

/** `ordinal` orders the notices of one instant. */
export async function keepNotice(run: StoredRun, notice: Notice, ordinal: number): Promise<void> {
  await run.notices.write(`${Date.parse(notice.at)}-${String(ordinal).padStart(6, '0')}`, notice);
  await run.emit({ type: 'notice', notice });
}

/** For what a worker finds, where the workflow has no part in it. */
export function recordNotice(run: StoredRun, text: string): Promise<void> {
  return keepNotice(run, { at: now(), text }, 999_999);
}

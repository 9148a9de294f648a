// One file that tools and workers append to, outside the product and off the disk that gets filled.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { readLines } from '../../src/store/log-file.js';

const Effect = z.object({
  type: z.literal('effect'),
  /** Names the call in the workload. */
  label: z.string(),
  /** Empty for a file write, which is given none. */
  callId: z.string(),
  /** New on every start. The tool prints it too. */
  nonce: z.string(),
  pid: z.int(),
});
export type Effect = z.infer<typeof Effect>;

export const Entry = z.discriminatedUnion('type', [
  Effect,
  z.object({ type: z.literal('done'), nonce: z.string() }),
  /** Written just before the first answer is sent. */
  z.object({ type: z.literal('answer'), label: z.string(), action: z.enum(['approve', 'reject']) }),
  z.object({ type: z.literal('trap'), point: z.string(), pid: z.int(), at: z.number() }),
]);
export type Entry = z.infer<typeof Entry>;

export class Ledger {
  readonly path: string;
  readonly #entries: Entry[] = [];
  readonly #running = new Map<string, Effect>();
  #cursor = 0;

  constructor(root: string) {
    this.path = join(root, 'ledger');
  }

  append(entry: Entry): void {
    appendFileSync(this.path, `${JSON.stringify(entry)}\n`);
  }

  /** In the order in which they happened. */
  entries(): Entry[] {
    for (;;) {
      const page = readLines(this.path, this.#cursor);
      if (page.cursor === this.#cursor) return this.#entries;
      this.#cursor = page.cursor;
      for (const entry of z.array(Entry).parse(page.entries)) {
        this.#entries.push(entry);
        if (entry.type === 'effect' && entry.callId) this.#running.set(entry.nonce, entry);
        if (entry.type === 'done') this.#running.delete(entry.nonce);
      }
    }
  }

  /** The tools that began and have not reached their end, which those that were killed never do. */
  unfinished(): Effect[] {
    this.entries();
    return [...this.#running.values()];
  }
}

import type { RunEvent } from '../../protocol/events.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import type { Note } from './notes.js';
import type { RuleOffer } from './rule-offer.js';

/** Where a followed run is shown: a terminal, plain lines or JSON. */
export interface View {
  event(event: RunEvent): void | Promise<void>;
  note(note: Note): void;
  /** A request that is known to be pending, with its arguments whole. */
  ask(request: PendingRequest, rule?: RuleOffer): void;
  /** What keeps the run from going on, or undefined once nothing does. */
  obstacle(text: string | undefined): void;
  /** Settles once no other program, such as an editor, has the terminal. */
  returned?: Promise<unknown>;
  /** Takes no more events and gives the terminal back. Notes can still follow. */
  close(result?: RunResult, failure?: string): void;
}

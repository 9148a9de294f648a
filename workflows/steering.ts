import * as z from 'zod';
import { MAX_UNREAD_MESSAGES, SentMessage } from '../src/protocol/signals.js';
import { local } from './activities.js';
import { pauseSignal, resumeSignal, sendSignal } from './definitions.js';
import type { Run } from './run.js';
import type { SignalHandler } from './signals.js';

const SEND =
  'Tell the agent something before its next model call: {"text": "..."}. Optional: "id" (a repeat of it is dropped).';
const PAUSE = 'Hold the run before its next model call or tool call. It takes no payload.';
const RESUME = 'End a pause. It takes no payload.';

/** How a person steers a run: by messages, and by pausing it. */
export class Steering {
  readonly #run: Run;
  /** Whether the inbox holds messages that the transcript has yet to take in. */
  unread = false;
  paused = false;
  /** In this execution. It orders them in the inbox. */
  messages = 0;
  #unreadCount = 0;

  constructor(run: Run) {
    this.#run = run;
  }

  get handlers(): [SignalHandler<SentMessage>, SignalHandler, SignalHandler] {
    return [
      {
        name: sendSignal.name,
        description: SEND,
        schema: SentMessage,
        handle: (message) => this.#keep(message),
      },
      { name: pauseSignal.name, description: PAUSE, schema: z.unknown(), handle: () => this.pause(true) },
      { name: resumeSignal.name, description: RESUME, schema: z.unknown(), handle: () => this.pause(false) },
    ];
  }

  /** A pause may still be in the queue of signals. */
  get mayCall(): boolean {
    return this.#run.signals.idle && !this.paused;
  }

  async readInbox(): Promise<void> {
    const run = this.#run;
    // Cleared first, because another message may arrive while the activity runs.
    this.unread = false;
    this.#unreadCount = 0;
    const { step, unread } = await run.activities.run('readInbox', run.at);
    run.step = step;
    this.unread ||= unread;
  }

  async #keep({ text, id }: SentMessage): Promise<void> {
    const { execution, signals } = this.#run;
    if (++this.#unreadCount > MAX_UNREAD_MESSAGES) {
      return signals.notice(
        `Ignored a message: ${MAX_UNREAD_MESSAGES} already wait for the agent. Send it again when it has read them.`,
      );
    }
    if (await local.keepMessage({ execution, ordinal: ++this.messages, text, id })) this.unread = true;
    else
      await signals.notice("Ignored a message: its reference does not lead to text in the worker's store.");
  }

  async pause(paused: boolean): Promise<void> {
    if (paused !== this.paused) await local.recordPause({ execution: this.#run.execution, paused });
    this.paused = paused;
    await this.#run.subagents.signalAll(paused ? pauseSignal : resumeSignal);
  }
}

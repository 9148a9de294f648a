import type { Environment } from '../../base/home.js';
import type { HoldfastClient } from '../../client/client.js';
import type { StartOptions } from '../../client/start.js';
import type { RunHandle } from '../../client/run-handle.js';
import type { RunEvent } from '../../protocol/events.js';
import { explainFailure } from '../failure.js';
import { showUntilStop } from '../follow/follow.js';
import { interrupt } from '../follow/keyboard.js';
import { stopNote, warning, type Note } from '../follow/notes.js';
import { Steering } from '../follow/steering.js';
import { TerminalView } from '../follow/terminal-view.js';

interface ConversationOptions {
  run: Omit<StartOptions, 'prompt'> & { id: string };
  env: Environment;
  /** Aborts when the process is to leave, whatever the run is doing. */
  leaving: AbortSignal;
}

/** The turns of one run: each message starts or continues it, and it is shown until it stops again. */
export class Conversation {
  readonly #client: HoldfastClient;
  readonly #options: ConversationOptions;
  readonly #introduced = new Set<string>();
  #handle: RunHandle;
  #begun = false;
  #view: TerminalView | undefined;

  constructor(client: HoldfastClient, options: ConversationOptions) {
    this.#client = client;
    this.#options = options;
    this.#handle = client.run(options.run.id);
  }

  /** Whether there is a run to come back to. */
  get begun(): boolean {
    return this.#begun;
  }

  /** For use during a turn, when anything written past the view would garble its live rows. */
  say(text: string): void {
    this.#view?.note({ type: 'remark', tone: 'quiet', mark: '●', text });
  }

  /** Returns what the person typed meanwhile and did not send. */
  async turn(message: string): Promise<string> {
    const { env, leaving } = this.#options;
    const launching = this.#launch(message);
    const steering = new Steering(async (text) => (await launching).send(text));
    let cancelling: Promise<unknown> | undefined;
    const onInterrupt = (): void => {
      if (cancelling) return interrupt();
      this.say('Cancelling. Ctrl-C again leaves.');
      cancelling = launching.then((handle) => handle.cancel()).catch(report);
    };
    // The view comes before the run does, so that Ctrl-C means the same all through the turn.
    const view = new TerminalView(this.#handle, env, { steering, onInterrupt, isNews: this.#news() });
    this.#view = view;
    const report = (error: unknown): void => view.note(warning(explainFailure(error, env)));

    try {
      const result = await showUntilStop(launching, view, { env, servedHere: true, until: leaving });
      if (result) view.note(stopNote(result));
    } catch (error) {
      report(error);
    }
    if (leaving.aborted) return '';
    // A cancel that is still under way would end the next turn.
    await cancelling;
    return steering.leftover();
  }

  async #launch(message: string): Promise<RunHandle> {
    // A run that was cancelled before it opened has nothing to go on from.
    if (this.#begun && (await this.#handle.status()).checkpoint) await this.#handle.resume({ message });
    else this.#handle = await this.#client.start({ ...this.#options.run, prompt: message });
    this.#begun = true;
    return this.#handle;
  }

  /** The turn's own message is on the screen already, and so is what an earlier turn's start said. */
  #news(): (note: Note, event: RunEvent) => boolean {
    let prompts = 0;
    return (note, { type }) => {
      if (type === 'prompt') return prompts++ > 0;
      if (type !== 'run_start') return true;
      const key = JSON.stringify(note);
      return !this.#introduced.has(key) && Boolean(this.#introduced.add(key));
    };
  }
}

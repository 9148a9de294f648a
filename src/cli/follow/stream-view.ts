import { visible } from '../../base/text.js';
import type { RunHandle } from '../../client/run-handle.js';
import type { RunEvent } from '../../protocol/events.js';
import type { RunResult } from '../../protocol/run.js';
import type { PendingRequest } from '../../protocol/status.js';
import { resumeCommand } from '../advice.js';
import { print } from '../output.js';
import type { Note } from './notes.js';
import { PlainView } from './plain-view.js';
import { StreamJson } from './stream-json.js';
import type { View } from './view.js';

/** For a program: JSON lines alone on stdout, and what needs a person on stderr. */
export class StreamView implements View {
  readonly #handle: RunHandle;
  readonly #stream: StreamJson;
  readonly #stderr: PlainView;
  #closed = false;

  constructor(handle: RunHandle, options: { thinking: boolean }) {
    this.#handle = handle;
    this.#stream = new StreamJson(handle.id, options);
    this.#stderr = new PlainView(handle.id, { quiet: true });
  }

  async event(event: RunEvent): Promise<void> {
    this.#stderr.event(event);
    const message = 'message' in event ? await this.#handle.message(event.message) : undefined;
    this.#write(this.#stream.line(event, message));
  }

  note(note: Note): void {
    this.#stderr.note(note);
  }

  ask(request: PendingRequest): void {
    this.#stderr.ask(request);
  }

  obstacle(text: string | undefined): void {
    this.#stderr.obstacle(text);
  }

  close(result?: RunResult, failure?: string): void {
    const parted = `Interrupted. The run is still open: ${resumeCommand({ runId: this.#handle.id })}`;
    this.#write(this.#stream.result(result ?? failure ?? parted));
    this.#closed = true;
  }

  #write(line: object | undefined): void {
    if (line && !this.#closed) print(visible(JSON.stringify(line)));
  }
}

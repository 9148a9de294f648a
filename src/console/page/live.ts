// What the events add to the store's records: the words and the output of the steps that are under way.
import type { RunEvent } from '../../protocol/events.js';

interface Draft {
  seq: number;
  attempt: string;
  text: string;
  thinking: string;
}

interface Output {
  chunks: { offset: number; text: string }[];
  recovered: boolean;
}

export class Live {
  /** Grows when the records may have changed. */
  stamp = 0;
  /** By run. */
  readonly #drafts = new Map<string, Draft>();
  readonly #outputs = new Map<string, Output>();

  take(event: RunEvent): void {
    if (event.type !== 'model_delta' && event.type !== 'call_output') this.stamp++;
    switch (event.type) {
      case 'model_start':
        this.#drafts.set(event.runId, { seq: event.seq, attempt: event.attempt, text: '', thinking: '' });
        return;
      case 'model_delta': {
        // A reply that began before the first event that we have is shown from where we came in.
        const draft = this.#drafts.get(event.runId) ?? {
          seq: event.seq,
          attempt: event.attempt,
          text: '…',
          thinking: '',
        };
        if (draft.attempt === event.attempt)
          this.#drafts.set(event.runId, { ...draft, [event.kind]: draft[event.kind] + event.text });
        return;
      }
      case 'call_output': {
        const output = this.#outputOf(event);
        // A worker that picks a process up tells its output again from the start.
        output.chunks = [...output.chunks.filter(({ offset }) => offset < event.offset), event];
        return;
      }
      case 'call_recovered':
        this.#outputOf(event).recovered = true;
        return;
      case 'call_end':
        this.#outputs.delete(keyOf(event));
        return;
      case 'run_stop':
        this.#drafts.delete(event.runId);
        return;
      default:
    }
  }

  /** The reply that is not yet among the steps up to `newest`. */
  draft(runId: string, newest: number): Draft | undefined {
    const draft = this.#drafts.get(runId);
    return draft && draft.seq > newest ? draft : undefined;
  }

  call(address: Address): { output: string; recovered: boolean } | undefined {
    const output = this.#outputs.get(keyOf(address));
    return output && { output: output.chunks.map(({ text }) => text).join(''), recovered: output.recovered };
  }

  #outputOf(address: Address): Output {
    const output = this.#outputs.get(keyOf(address)) ?? { chunks: [], recovered: false };
    this.#outputs.set(keyOf(address), output);
    return output;
  }
}

interface Address {
  runId: string;
  seq: number;
  index: number;
}

function keyOf({ runId, seq, index }: Address): string {
  return `${seq}.${index} ${runId}`;
}

import type { Delta } from '../model/request.js';
import type { StoredRun } from './stored-run.js';

const BATCH_MS = 50;

interface Origin {
  seq: number;
  attempt: string;
}

/** Carries a reply to the event log as it is written, in batches. A failure to log never costs the reply. */
export class DeltaStream {
  readonly #run: StoredRun;
  readonly #origin: Origin;
  #batch: Delta | undefined;
  #timer: NodeJS.Timeout | undefined;
  #written: Promise<void> = Promise.resolve();

  private constructor(run: StoredRun, origin: Origin) {
    this.#run = run;
    this.#origin = origin;
  }

  /** This write may fail: on a full disk it is better not to ask the model at all. */
  static async open(run: StoredRun, origin: Origin): Promise<DeltaStream> {
    await run.emit({ type: 'model_start', ...origin });
    return new DeltaStream(run, origin);
  }

  readonly add = ({ kind, text }: Delta): void => {
    if (this.#batch?.kind !== kind) this.#flush();
    this.#batch = { kind, text: (this.#batch?.text ?? '') + text };
    this.#timer ??= setTimeout(() => this.#flush(), BATCH_MS);
  };

  readonly close = (): Promise<void> => {
    this.#flush();
    return this.#written;
  };

  #flush(): void {
    const batch = this.#batch;
    clearTimeout(this.#timer);
    this.#batch = this.#timer = undefined;
    if (!batch) return;
    this.#written = this.#written
      .then(() => this.#run.emit({ type: 'model_delta', ...this.#origin, ...batch }))
      .catch(() => {});
  }
}

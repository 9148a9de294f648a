import { setImmediate } from 'node:timers/promises';

const TURN_MS = 10;

/** Cuts long synchronous work into turns, since a worker must go on heartbeating: `if (pace.due) await pace.rest()`. */
export class Pace {
  #until = performance.now() + TURN_MS;

  get due(): boolean {
    return performance.now() > this.#until;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.#until = performance.now() + TURN_MS;
  }
}

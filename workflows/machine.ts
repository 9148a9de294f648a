import {
  ActivityFailure,
  ApplicationFailure,
  TimeoutFailure,
  type ActivityOptions,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';
import { ELSEWHERE, Route } from '../src/protocol/home.js';
import type { Input, Output } from './activities.js';
import type { Run } from './run.js';

/** After an outage of Temporal itself, every wait ends at once. So the machine gets this much more, to poll again. */
const SECOND_CHANCE_MS = 20_000;

/** How long to wait for the machine with work that any worker can do, if less well. */
const PREFERENCE_MS = 5000;

/** Sends activities to the machine that holds the run's workspace. With a store of files there is only one, and no route. */
export class Machine {
  readonly #run: Run;
  route: Route | undefined;
  /** Whether the run is set to wait for its machine, however long. Undefined while a resume has yet to find out. */
  waits: boolean | undefined;

  constructor(run: Run) {
    this.#run = run;
  }

  async run<Name extends keyof Activities>(
    name: Name,
    input: Input<Name>,
    options: ActivityOptions = {},
  ): Promise<Output<Name>> {
    for (let missed = 0; ;) {
      const { route } = this;
      try {
        return await this.#run.activities.run(
          name,
          input,
          route ? { ...options, ...this.#toMachine(route, missed) } : options,
        );
      } catch (error) {
        const cause = error instanceof ActivityFailure ? error.cause : undefined;
        if (cause instanceof ApplicationFailure && cause.type === ELSEWHERE)
          this.follow(Route.parse(cause.details?.[0]));
        else if (!route || !isAway(error)) throw error;
        else if (++missed % 2 === 0)
          this.follow(
            await this.#run.activities.run('takeOver', { epoch: route.epoch, insists: this.waits === false }),
          );
        if (this.route?.epoch !== route?.epoch) missed = 0;
      }
    }
  }

  /** On the machine if it is there, and otherwise on any worker. */
  async prefer<Name extends keyof Activities>(
    name: Name,
    input: Input<Name>,
    options: ActivityOptions = {},
  ): Promise<Output<Name>> {
    const { activities } = this.#run;
    if (!this.route) return activities.run(name, input, options);
    return activities
      .run(name, input, { ...options, taskQueue: this.route.queue, scheduleToStartTimeout: PREFERENCE_MS })
      .catch((error: unknown) => {
        if (!isAway(error)) throw error;
        return activities.run(name, input, options);
      });
  }

  #toMachine({ queue, patienceMs }: Route, missed: number): ActivityOptions {
    if (patienceMs === undefined || this.waits) return { taskQueue: queue };
    const second = Math.min(patienceMs / 2, SECOND_CHANCE_MS);
    return {
      taskQueue: queue,
      scheduleToStartTimeout: Math.ceil(missed % 2 === 0 ? patienceMs - second : second),
    };
  }

  follow(route: Route): void {
    if (this.route && route.epoch < this.route.epoch) return;
    // The new machine leaves a note for the model.
    if (this.route && route.epoch > this.route.epoch) this.#run.steering.unread = true;
    this.route = route;
  }
}

function isAway(error: unknown): boolean {
  return error instanceof ActivityFailure && error.cause instanceof TimeoutFailure;
}

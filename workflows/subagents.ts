import { WorkflowExecutionAlreadyStartedError } from '@temporalio/common';
import {
  CancellationScope,
  ChildWorkflowCancellationType,
  getExternalWorkflowHandle,
  ParentClosePolicy,
  sleep,
  startChild,
  TemporalFailure,
  type SignalDefinition,
} from '@temporalio/workflow';
import type { OpenedRun } from '../activities/opening.js';
import type { Stop } from '../src/protocol/checkpoint.js';
import { SUBAGENT_WORKFLOW_TYPE } from '../src/protocol/run.js';
import { pauseSignal } from './definitions.js';
import type { Run } from './run.js';

export interface SubagentInput extends Pick<OpenedRun, 'route' | 'waits'> {
  /** Its options are the subagent's too. */
  parentExecution: number;
}

/** With the route, so that a parent does not wait for a machine that its subagent has already left. */
export type SubagentResult = Stop & Pick<OpenedRun, 'route'>;

const CHILD = {
  // The SDK would cancel a child by its first run id, which misses one that has continued as new. See `cancelAll`.
  cancellationType: ChildWorkflowCancellationType.ABANDON,
  // Terminating leaves processes running, so a parent that is resumed finds each subagent where it was.
  parentClosePolicy: ParentClosePolicy.TERMINATE,
  workflowTaskTimeout: '5s',
} as const;

/** The child workflows that a run waits for. */
export class Subagents {
  readonly #run: Run;
  readonly #running = new Set<string>();
  #cancelled = false;

  constructor(run: Run) {
    this.#run = run;
  }

  get idle(): boolean {
    return this.#running.size === 0;
  }

  /** How the subagent stopped, or undefined if somebody ended its workflow alone. */
  run(id: string): Promise<Stop | undefined> {
    this.#running.add(id);
    const ended = CancellationScope.nonCancellable(() => this.#execute(id)).finally(() =>
      this.#running.delete(id),
    );
    return Promise.race([ended, CancellationScope.current().cancelRequested]);
  }

  async signalAll(signal: SignalDefinition): Promise<void> {
    await Promise.all([...this.#running].map((id) => signalIfOpen(id, signal)));
  }

  async cancelAll(): Promise<void> {
    this.#cancelled = true;
    await Promise.all([...this.#running].map(cancelIfOpen));
  }

  async #execute(id: string): Promise<Stop | undefined> {
    const { execution, steering, approvals, machine } = this.#run;
    const args: [SubagentInput] = [
      { parentExecution: execution, route: machine.route, waits: machine.waits || undefined },
    ];
    try {
      const child = await startChild<(input: SubagentInput) => Promise<SubagentResult>>(
        SUBAGENT_WORKFLOW_TYPE,
        {
          ...CHILD,
          workflowId: id,
          args,
        },
      );
      if (this.#cancelled) await cancelIfOpen(id);
      else if (steering.paused) await signalIfOpen(id, pauseSignal);
      const { route, ...stop } = await child.result();
      if (route) machine.follow(route);
      return stop;
    } catch (error) {
      if (!(error instanceof TemporalFailure)) throw error;
      if (error instanceof WorkflowExecutionAlreadyStartedError && !this.#cancelled) {
        // The child of a terminated execution takes a moment to follow it.
        await sleep('1s');
        return this.#execute(id);
      }
      await approvals.withdrawFrom(id);
      return undefined;
    }
  }
}

async function cancelIfOpen(id: string): Promise<void> {
  await getExternalWorkflowHandle(id)
    .cancel()
    .catch(() => {});
}

export async function signalIfOpen<Args extends unknown[]>(
  id: string,
  signal: SignalDefinition<Args>,
  ...args: Args
): Promise<void> {
  await getExternalWorkflowHandle(id)
    .signal(signal, ...args)
    .catch(() => {});
}

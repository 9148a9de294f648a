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
import type { Stop } from '../src/protocol/checkpoint.js';
import { SUBAGENT_WORKFLOW_TYPE } from '../src/protocol/run.js';
import { pauseSignal } from './definitions.js';
import type { Run } from './run.js';

export interface SubagentInput {
  /** Its options are the subagent's too. */
  parentExecution: number;
}

const CHILD = {
  cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
  // Terminating leaves processes running, so a parent that is resumed finds each subagent where it was.
  parentClosePolicy: ParentClosePolicy.TERMINATE,
  workflowTaskTimeout: '5s',
} as const;

/** The child workflows that a run waits for. */
export class Subagents {
  readonly #run: Run;
  readonly #running = new Set<string>();

  constructor(run: Run) {
    this.#run = run;
  }

  get idle(): boolean {
    return this.#running.size === 0;
  }

  /** How the subagent stopped, or undefined if somebody ended its workflow alone. */
  async run(id: string): Promise<Stop | undefined> {
    const { execution, steering, approvals } = this.#run;
    this.#running.add(id);
    try {
      const args: [SubagentInput] = [{ parentExecution: execution }];
      const child = await startChild<(input: SubagentInput) => Promise<Stop>>(SUBAGENT_WORKFLOW_TYPE, {
        ...CHILD,
        workflowId: id,
        args,
      });
      if (steering.paused) void signalIfOpen(id, pauseSignal);
      return await child.result();
    } catch (error) {
      if (CancellationScope.current().consideredCancelled || !(error instanceof TemporalFailure)) throw error;
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) return undefined;
    } finally {
      this.#running.delete(id);
      approvals.withdrawFrom(id);
    }
    // The child of a terminated execution takes a moment to follow it.
    await sleep('1s');
    return this.run(id);
  }

  async signalAll(signal: SignalDefinition): Promise<void> {
    await Promise.all([...this.#running].map((id) => signalIfOpen(id, signal)));
  }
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

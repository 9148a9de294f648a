/** What Temporal says of a workflow. */
export interface Description {
  type: string;
  /** As Temporal's client spells it: RUNNING, CANCELLED and so on. */
  status: string;
  runId: string;
  firstRunId: string;
  taskQueue: string;
  startedAt: Date;
  memo: Record<string, unknown>;
}

export type TaskKind = 'workflow' | 'activity';

export interface Poller {
  identity: string;
  polledAt: Date;
}

/** The questions that we put to Temporal. None of them changes anything. */
export interface Lookup {
  /** The newest workflow with this id. */
  describe(workflowId: string): Promise<Description | undefined>;
  /** The ids of up to `limit` workflows that match a visibility query. */
  list(query: string, limit: number): Promise<string[]>;
  /** Who has lately polled the queue for tasks of this kind. */
  pollers(taskQueue: string, kind: TaskKind): Promise<Poller[]>;
}

export const MAX_PAGE_SIZE = 1000;

import * as z from 'zod';
import { hasCode, HoldfastError } from '../base/errors.js';
import type { Environment } from '../base/home.js';
import { collect, type GcReport } from '../gc/collect.js';
import { checked } from '../protocol/checked.js';
import { parentOf } from '../protocol/lineage.js';
import { toMilliseconds } from '../protocol/run.js';
import type { Runs } from '../runs/runs.js';
import type { StoredRun } from '../runs/stored-run.js';
import type { Link } from './link.js';
import { describeWorkflow } from './workflows.js';

const GRPC_NOT_FOUND = '5';

export interface GcOptions {
  /** How long a run must have been idle: milliseconds, or text such as `"7d"`. Default: 30 days. */
  olderThan?: string | number;
  /** Only say what would go. */
  dryRun?: boolean;
}

// Strict, because a misspelt `dryRun` would remove runs.
const Options = z.strictObject({
  olderThan: z.union([z.string(), z.number()]).default('30d'),
  dryRun: z.boolean().default(false),
});

export async function gc(
  runs: Runs,
  link: Link,
  { env, ...options }: GcOptions & { env: Environment },
): Promise<GcReport> {
  const { olderThan, dryRun } = checked(Options, options, 'options for gc');
  const age = toMilliseconds(olderThan === '0' ? 0 : olderThan);
  if (!(age >= 0)) {
    throw new HoldfastError(
      'invalid_input',
      `The age cannot be "${olderThan}". Give a time with its unit, such as 12h or 30d.`,
    );
  }
  return collect(runs, {
    before: Date.now() - age,
    dryRun,
    env,
    async isOpen(run) {
      const view = await describeWorkflow(link, run.id);
      return view ? view.state === 'open' : neverStopped(run);
    },
    async forget({ id }) {
      const view = await describeWorkflow(link, id);
      if (!view || view.state === 'open') return;
      const {
        workflowService,
        options: { namespace },
      } = await link.client();
      // By its own run id, because deleting would end a workflow that has just taken the id.
      const workflowExecution = { workflowId: id, runId: view.runId };
      await workflowService
        .deleteWorkflowExecution({ namespace, workflowExecution })
        .catch((error: unknown) => {
          if (!hasCode(error, GRPC_NOT_FOUND)) throw error;
        });
    },
  });
}

/** Such a run may be open in another Temporal than the one that was asked. */
async function neverStopped(run: StoredRun): Promise<boolean> {
  if (parentOf(run.id) || !(await run.checkpoints.read(0))) return false;
  return !(await run.stops.read((await run.executions.latest())?.number ?? 0));
}

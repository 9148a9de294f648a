import assert from 'node:assert/strict';
import { holdfast, temporalClient } from '../contenders.js';
import type { Plan } from '../job.js';
import { limited, type Row } from '../report.js';
import type { Stage } from '../stage.js';

export async function history(stage: Stage, quick: boolean): Promise<Row[]> {
  const cycles = quick ? 5 : 20;
  const ours = await holdfast(stage);
  const { workflow } = await temporalClient(stage.address);

  /** Over every workflow run of the chain that continue-as-new makes. */
  async function historyBytes(plan: Plan): Promise<number> {
    const { id } = await ours.run(plan);
    let bytes = 0;
    let runId: string | undefined;
    do {
      const handle = workflow.getHandle(id, runId);
      bytes += (await handle.describe()).historySize ?? assert.fail('Temporal gave no history size.');
      const [first] = (await handle.fetchHistory()).events ?? [];
      runId = first?.workflowExecutionStartedEventAttributes?.continuedExecutionRunId ?? undefined;
    } while (runId);
    return bytes;
  }

  const openAndClose = await historyBytes({ cycles: 0 });
  async function row(sizes: string, plan: Omit<Plan, 'cycles'>): Promise<Row> {
    const bytes = (await historyBytes({ ...plan, cycles })) - openAndClose;
    return limited(`History a cycle, ${sizes}`, bytes / cycles / 1000, [3, 'KB']);
  }
  return [
    await row('small arguments and results', {}),
    await row('100 KB arguments and 1 MB results', { argumentBytes: 100_000, resultBytes: 1_000_000 }),
  ];
}

// Has Temporal start an agent every night. Set TEMPORAL_ADDRESS as `holdfast server status` shows it.
import { Client, Connection } from '@temporalio/client';

const scheduleId = process.argv[2] ?? 'nightly-audit';
const connection = await Connection.connect({ address: process.env.TEMPORAL_ADDRESS });
await new Client({ connection }).schedule.create({
  scheduleId,
  spec: { cronExpressions: ['0 3 * * *'] },
  // A run that waits for an answer is still open, and the next night's would be skipped. So requests expire.
  policies: { overlap: 'SKIP' },
  action: {
    type: 'startWorkflow',
    workflowType: 'agentRun',
    // Temporal adds the time, so each night's run has an id of its own.
    workflowId: scheduleId,
    taskQueue: process.env.TASK_QUEUE ?? 'holdfast',
    args: [
      { prompt: 'Check the dependencies for known faults, and report.', maxCost: 2, approvalTimeout: '8h' },
    ],
  },
});
console.log(`Scheduled. Remove it with: temporal schedule delete --schedule-id ${scheduleId}`);
await connection.close();

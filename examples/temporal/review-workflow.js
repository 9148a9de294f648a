// A workflow of your own. An agent is a child like any other, and its id is its run id.
import { executeChild, workflowInfo } from '@temporalio/workflow';

export async function review({ topics, taskQueue }) {
  const reports = topics.map(async (topic) => {
    const { output, stopReason } = await executeChild('agentRun', {
      workflowId: `${workflowInfo().workflowId}-${topic}`,
      taskQueue,
      args: [{ prompt: `Review this project's ${topic}, and report in one paragraph.`, maxCycles: 20 }],
    });
    return `${topic}: ${stopReason === 'end_turn' ? output : `stopped (${stopReason})`}`;
  });
  return (await Promise.all(reports)).join('\n');
}

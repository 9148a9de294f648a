import { proxyActivities } from '@temporalio/workflow';
import type { Activities } from './activities.js';

const { callModel, runCommand } = proxyActivities<Activities>({
  startToCloseTimeout: '1m',
  retry: { maximumAttempts: 1 },
});

/** The least that an agent on Temporal can be: two activities a cycle, no store and no gate. */
export async function bareLoop(prompt: string): Promise<void> {
  for (let call = await callModel(prompt); call; call = await callModel(prompt))
    await runCommand(prompt, call);
}

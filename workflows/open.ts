import { ActivityFailure, ApplicationFailure, uuid4, workflowInfo } from '@temporalio/workflow';
import { INVALID_INPUT } from '../src/protocol/failures.js';
import { explainIssues } from '../src/protocol/json.js';
import { RunInput } from '../src/protocol/run.js';
import { Dispatcher, referenceIfLarge } from './activities.js';
import { listenWhileOpening, Run } from './run.js';

/** Fails the workflow, with the reason, if its input cannot be used. */
export async function openRun(given: unknown): Promise<Run> {
  const activities = new Dispatcher();
  listenWhileOpening(activities);

  const parsed = RunInput.safeParse(given);
  if (!parsed.success) {
    const reason = `Invalid input (${explainIssues(parsed.error)}). Start agentRun with one JSON object, such as {"prompt": "fix the failing test"}.`;
    throw ApplicationFailure.nonRetryable(reason, INVALID_INPUT);
  }
  const input = {
    ...parsed.data,
    prompt: parsed.data.prompt && (await referenceIfLarge(parsed.data.prompt)),
  };
  const request = { input, openedBy: uuid4(), temporalRunId: workflowInfo().firstExecutionRunId };
  try {
    const run = new Run(activities, await activities.run('openRun', request));
    run.listen();
    run.display();
    return run;
  } catch (error) {
    throw error instanceof ActivityFailure && error.cause instanceof ApplicationFailure ? error.cause : error;
  }
}

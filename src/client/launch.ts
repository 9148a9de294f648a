import { resolve } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import { checked } from '../protocol/checked.js';
import { RunInput, WORKFLOW_TYPE, type Text } from '../protocol/run.js';
import type { StoredRun } from '../runs/stored-run.js';
import { isTemporalError } from './errors.js';
import type { Link } from './link.js';

/** Text up to this length travels in the workflow's input, where Temporal's UI shows it. */
const INLINE_CHARACTERS = 4000;

/** The API takes no larger request. */
const MAX_TEXT_BYTES = 30_000_000;

interface Launch {
  runId: string;
  taskQueue: string;
  input: RunInput;
}

export async function toText(run: StoredRun, text: string): Promise<Text> {
  if (!/\S/.test(text))
    throw new HoldfastError('invalid_input', 'The prompt is empty. Say what the agent should do.');
  if (Buffer.byteLength(text) > MAX_TEXT_BYTES) {
    throw new HoldfastError(
      'invalid_input',
      'The prompt is over 30 MB. Put the material in a file, and tell the agent where it is.',
    );
  }
  return text.length <= INLINE_CHARACTERS ? text : run.refer(text);
}

export function checkedInput(input: RunInput): RunInput {
  return checked(RunInput, input, 'options');
}

/** Starts the workflow. Returns false if Temporal already has one with this id in the way. */
export async function launch(link: Link, { runId, taskQueue, input }: Launch): Promise<boolean> {
  const valid = checkedInput(input);
  const { settingsFile, kits, checkpointResume } = valid;
  try {
    await (
      await link.client()
    ).workflow.start(WORKFLOW_TYPE, {
      workflowId: runId,
      taskQueue,
      args: [
        {
          ...valid,
          settingsFile: settingsFile && resolve(settingsFile),
          kits: kits?.map((kit) => resolve(kit)),
        },
      ],
      workflowIdReusePolicy: checkpointResume ? 'ALLOW_DUPLICATE' : 'ALLOW_DUPLICATE_FAILED_ONLY',
      // The wait after a worker dies inside a workflow task. Ours take milliseconds.
      workflowTaskTimeout: '5s',
    });
    return true;
  } catch (error) {
    if (isTemporalError(error, 'WorkflowExecutionAlreadyStartedError')) return false;
    throw error;
  }
}

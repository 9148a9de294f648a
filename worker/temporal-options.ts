import type { WorkerOptions as TemporalOptions } from '@temporalio/worker';
import { builtFile } from '../src/base/package.js';
import { workerIdentity } from '../src/server/identity.js';
import type { WorkerOptions } from './options.js';

type Given = NonNullable<WorkerOptions['temporal']>;

const OURS = {
  // How long a dead worker's runs wait for it before they go to another.
  stickyQueueScheduleToStartTimeout: '1s',
  // An activity hears of a cancel only when it heartbeats.
  maxHeartbeatThrottleInterval: '500ms',
  // Bounds memory however many runs wait. One that has dropped out costs a short replay when it goes on.
  maxCachedWorkflows: 200,
} satisfies Given;

/** An activity mostly waits, for a process or for the model, and long ones must not starve the rest. */
const ACTIVITIES_AT_ONCE = 1000;

/** For a worker that runs activities alone. A program's own options win over ours. */
export function activityOptions(given: Given, activities: object): Given {
  const { workflowsPath: _path, workflowBundle: _bundle, ...rest } = given;
  return {
    ...OURS,
    identity: workerIdentity(),
    ...(!given.tuner && { maxConcurrentActivityTaskExecutions: ACTIVITIES_AT_ONCE }),
    ...rest,
    activities: { ...given.activities, ...activities },
  };
}

/** The prebuilt bundle, unless a program adds workflow code of its own. Then Temporal bundles the two as it starts. */
export function workflowOptions({
  workflowsPath,
  workflowBundle,
  interceptors,
  dataConverter,
}: Given): Partial<TemporalOptions> {
  const modules = interceptors?.workflowModules ?? [];
  if (workflowBundle) return { workflowBundle };
  if (
    !workflowsPath &&
    modules.length === 0 &&
    !dataConverter?.payloadConverterPath &&
    !dataConverter?.failureConverterPath
  )
    return { workflowBundle: { codePath: builtFile('workflow-bundle.js') } };
  return {
    workflowsPath: workflowsPath ?? builtFile('workflows/index.js'),
    interceptors: { ...interceptors, workflowModules: [builtFile('workflows/interceptors.js'), ...modules] },
    dataConverter: { payloadConverterPath: builtFile('workflows/payloads.js'), ...dataConverter },
  };
}

import type { WorkflowInterceptors } from '@temporalio/workflow';

/** The SDK fails every workflow task for good if a signal with a reserved name would reach the default handler. */
export function interceptors(): WorkflowInterceptors {
  return {
    internals: [
      {
        activate(input, next): void {
          for (const { signalWorkflow: signal } of input.activation.jobs ?? []) {
            if (signal?.signalName?.startsWith('__temporal_'))
              signal.signalName = `reserved ${signal.signalName}`;
          }
          next(input);
        },
      },
    ],
  };
}

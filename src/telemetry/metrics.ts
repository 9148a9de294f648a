import type { MetricMeter } from '@temporalio/common';
import type { Usage } from '../protocol/usage.js';
import type { Observer } from './observer.js';

/** Through Temporal's own meter, so they go wherever its metrics do, and nowhere if those are off. */
export function countEvents(meter: MetricMeter): Observer {
  const counter = (name: string, description: string): ReturnType<MetricMeter['createCounter']> =>
    meter.createCounter(`holdfast_${name}_total`, undefined, description);
  const modelCalls = counter('model_calls', 'Replies stored');
  const tokens = counter('tokens', 'Tokens in replies, summaries and their requests');
  const toolCalls = counter('tool_calls', 'Calls that have a result');
  const requests = counter('requests', 'Calls that asked for approval');
  const retries = counter('retries', 'Obstacles that are waited out');
  const recoveries = counter('recoveries', 'Processes picked up from another worker');
  const takeovers = counter('takeovers', 'Runs taken over from a lost machine');
  const stops = counter('stops', 'Executions that have stopped');

  const countTokens = (usage: Usage): void => {
    for (const kind of ['input', 'output', 'cacheRead', 'cacheWrite'] as const)
      tokens.add(usage[`${kind}Tokens`], { kind });
  };

  return (event) => {
    switch (event.type) {
      case 'model_end':
        modelCalls.add(1, { stop_reason: event.reply.stopReason });
        return countTokens(event.reply.usage);
      case 'compaction_end':
        return countTokens(event.summary.usage);
      case 'call_end':
        // A name that the model made up would be a new series for ever.
        return toolCalls.add(1, {
          tool: event.outcome === 'invalid' ? 'invalid' : event.tool,
          outcome: event.outcome,
        });
      case 'request':
        return requests.add(1);
      case 'retry':
        return retries.add(1);
      case 'call_recovered':
        return recoveries.add(1);
      case 'takeover':
        return takeovers.add(1);
      case 'run_stop':
        return stops.add(1, { stop_reason: event.result.stopReason });
      default:
    }
  };
}

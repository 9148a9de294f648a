// Spans by OpenTelemetry's GenAI conventions, with no content. A run outlives any process, so each span is made
// when its step ends, from the store, and ids follow from the run's: workers that share nothing else agree on them.
import {
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  TraceFlags,
  type Attributes,
} from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { defaultResource, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { sha256 } from '../base/hash.js';
import type { Environment } from '../base/home.js';
import type { RunEvent } from '../protocol/events.js';
import { parentOf } from '../protocol/lineage.js';
import { NO_USAGE, totalTokens, usageSince, type Usage } from '../protocol/usage.js';
import type { Runs } from '../runs/runs.js';
import { callName, type StoredRun } from '../runs/stored-run.js';
import type { Observer } from './observer.js';

interface Step {
  operation: 'invoke_agent' | 'chat' | 'execute_tool';
  subject: string;
  /** These two are any text that names the step within its trace. */
  id: string;
  parent: string | undefined;
  start: string;
  attributes: Attributes;
  error?: string;
}

/** It has a provider of its own, and leaves a program's global one alone. */
export function traceEvents(runs: Runs, env: Environment): { observer: Observer; close(): Promise<void> } {
  const next = { traceId: '', spanId: '' };
  const base = env.OTEL_EXPORTER_OTLP_ENDPOINT?.replace(/\/+$/, '');
  const provider = new BasicTracerProvider({
    resource: defaultResource().merge(
      resourceFromAttributes({ 'service.name': env.OTEL_SERVICE_NAME || 'holdfast' }),
    ),
    idGenerator: { generateTraceId: () => next.traceId, generateSpanId: () => next.spanId },
    spanProcessors: [
      new BatchSpanProcessor(
        new OTLPTraceExporter({
          url: env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || (base && `${base}/v1/traces`),
        }),
      ),
    ],
  });
  const tracer = provider.getTracer('holdfast');
  const underWay = new Set<Promise<unknown>>();

  async function record(event: RunEvent): Promise<void> {
    const run = runs.get(event.runId);
    const step = await stepOf(run, event);
    if (!step) return;
    const traceId = sha256(`${run.root.id} ${(await run.root.latestExecution()).createdAt}`).slice(0, 32);
    const parent = step.parent && {
      traceId,
      spanId: sha256(step.parent).slice(0, 16),
      traceFlags: TraceFlags.SAMPLED,
    };
    Object.assign(next, { traceId, spanId: sha256(step.id).slice(0, 16) });
    const attributes = {
      'gen_ai.operation.name': step.operation,
      'gen_ai.conversation.id': run.id,
      'error.type': step.error,
      ...step.attributes,
    };
    const kind = step.operation === 'chat' ? SpanKind.CLIENT : SpanKind.INTERNAL;
    const within = parent ? trace.setSpanContext(ROOT_CONTEXT, parent) : ROOT_CONTEXT;
    const span = tracer.startSpan(
      `${step.operation} ${step.subject}`,
      { kind, attributes, startTime: new Date(step.start) },
      within,
    );
    if (step.error) span.setStatus({ code: SpanStatusCode.ERROR });
    span.end(new Date(event.at));
  }

  return {
    observer(event) {
      const recording = record(event)
        .catch(() => {})
        .finally(() => underWay.delete(recording));
      underWay.add(recording);
    },
    close: () =>
      Promise.all(underWay)
        .then(() => provider.shutdown())
        .catch(() => {}),
  };
}

async function stepOf(run: StoredRun, event: RunEvent): Promise<Step | undefined> {
  if (event.type !== 'run_stop' && event.type !== 'model_end' && event.type !== 'call_end') return undefined;
  const { number, options, startedAt } = await run.latestExecution();
  const agent = `execution ${number} ${run.id}`;
  const model = { 'gen_ai.provider.name': 'anthropic', 'gen_ai.request.model': options.model };
  switch (event.type) {
    case 'run_stop': {
      const caller = parentOf(run.id);
      const { stopReason, usage } = event.result;
      const before = (await run.stops.read(number - 1))?.usage ?? NO_USAGE;
      return {
        operation: 'invoke_agent',
        subject: 'holdfast',
        id: agent,
        parent: caller && `call ${callName(caller)} ${caller.runId}`,
        start: startedAt,
        attributes: {
          ...model,
          ...tokensOf(usageSince(before, usage)),
          'gen_ai.agent.name': 'holdfast',
          'holdfast.stop_reason': stopReason,
        },
        error: ['end_turn', 'checkpoint'].includes(stopReason) ? undefined : stopReason,
      };
    }
    case 'model_end':
      return {
        operation: 'chat',
        subject: options.model,
        id: `reply ${event.seq} ${run.id}`,
        parent: agent,
        start: (event.seq > 0 && (await run.checkpoint(event.seq)).reply?.asked_at) || event.at,
        attributes: {
          ...model,
          ...tokensOf(event.reply.usage),
          'gen_ai.response.finish_reasons': [event.reply.stopReason],
        },
      };
    case 'call_end': {
      const use = (await run.toolUsesAt(await run.checkpoint(event.seq)))[event.index];
      return {
        operation: 'execute_tool',
        subject: event.tool.slice(0, 128),
        id: `call ${callName(event)} ${run.id}`,
        parent: agent,
        start: (await run.newestClaim(callName(event)))?.at ?? event.at,
        attributes: { 'gen_ai.tool.name': event.tool.slice(0, 128), 'gen_ai.tool.call.id': use?.id },
        error: event.outcome === 'succeeded' ? undefined : event.outcome,
      };
    }
  }
}

/** By the conventions, input counts cached tokens too. */
function tokensOf(usage: Usage): Attributes {
  return {
    'gen_ai.usage.input_tokens': totalTokens(usage) - usage.outputTokens,
    'gen_ai.usage.output_tokens': usage.outputTokens,
    'gen_ai.usage.cache_read.input_tokens': usage.cacheReadTokens,
    'gen_ai.usage.cache_creation.input_tokens': usage.cacheWriteTokens,
  };
}

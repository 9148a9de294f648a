// A run's events as the lines of Amp's `--stream-json`. Pure.
import { contextWindow } from '../../model/catalog.js';
import type { ContentBlock, Message } from '../../model/messages.js';
import type { RunEvent } from '../../protocol/events.js';
import { isJsonObject } from '../../protocol/json.js';
import type { RunResult } from '../../protocol/run.js';
import { addUsage, NO_USAGE, type Usage } from '../../protocol/usage.js';

const STOP_REASONS = new Set(['end_turn', 'tool_use', 'max_tokens']);

type Fields = Record<string, unknown>;

export class StreamJson {
  readonly #runId: string;
  readonly #thinking: boolean;
  /** By run id, the root's included. */
  readonly #agents = new Map<string, { model: string; toolUseId?: string }>();
  readonly #denials: string[] = [];
  #used = NO_USAGE;
  #turns = 0;
  #span: { from: string; to: string } | undefined;

  constructor(runId: string, { thinking }: { thinking: boolean }) {
    this.#runId = runId;
    this.#thinking = thinking;
  }

  /** The line for an event, if it has one. `message` is what the event names by its hash. */
  line(event: RunEvent, message?: Message): Fields | undefined {
    this.#span = { from: this.#span?.from ?? event.at, to: event.at };
    if (event.type === 'run_start') return this.#start(event);
    if (event.type === 'call_end' && event.outcome === 'rejected')
      this.#denials.push(`${event.tool} ${event.summary}`.trim());
    if (!message) return undefined;

    // After the first prompt come the environment and instructions, which nobody typed.
    const blocks = event.type === 'prompt' && event.seq === 0 ? message.content.slice(0, 1) : message.content;
    const content = blocks.flatMap((block) => convert(block, this.#thinking) ?? []);
    const place = {
      parent_tool_use_id: this.#agents.get(event.runId)?.toolUseId ?? null,
      session_id: this.#runId,
    };
    if (event.type !== 'model_end') return { type: 'user', message: { role: 'user', content }, ...place };
    this.#turns++;
    this.#used = addUsage(this.#used, event.reply.usage);
    const reply = {
      type: 'message',
      role: 'assistant',
      content,
      stop_reason: STOP_REASONS.has(event.reply.stopReason) ? event.reply.stopReason : null,
      usage: this.#usage(event.reply.usage, event.runId),
    };
    return { type: 'assistant', message: reply, ...place };
  }

  /** The last line, from the run's result or from why there is none. It counts what this stream has shown. */
  result(ending: Pick<RunResult, 'stopReason' | 'output' | 'detail'> | string): Fields {
    const outcome = outcomeOf(ending);
    return {
      type: 'result',
      ...outcome,
      duration_ms: this.#span ? Math.max(0, Date.parse(this.#span.to) - Date.parse(this.#span.from)) : 0,
      num_turns: this.#turns,
      usage: this.#usage(this.#used, this.#runId),
      permission_denials: this.#denials,
      session_id: this.#runId,
    };
  }

  #start(event: RunEvent & { type: 'run_start' }): Fields | undefined {
    const isFirst = !event.parent && !this.#agents.has(event.runId);
    this.#agents.set(event.runId, { model: event.model, toolUseId: event.parent?.toolUseId });
    if (!isFirst) return undefined;
    return {
      type: 'system',
      subtype: 'init',
      cwd: event.workspace,
      session_id: this.#runId,
      tools: event.tools,
      mcp_servers: event.mcpServers ?? [],
    };
  }

  #usage(used: Usage, runId: string): Fields {
    return {
      input_tokens: used.inputTokens,
      cache_creation_input_tokens: used.cacheWriteTokens,
      cache_read_input_tokens: used.cacheReadTokens,
      output_tokens: used.outputTokens,
      max_tokens: contextWindow(this.#agents.get(runId)?.model ?? ''),
    };
  }
}

function outcomeOf(ending: Parameters<StreamJson['result']>[0]): Fields {
  if (typeof ending === 'string') return { subtype: 'error_during_execution', is_error: true, error: ending };
  const { stopReason, output, detail } = ending;
  if (stopReason === 'end_turn') return { subtype: 'success', is_error: false, result: output };
  return {
    subtype: stopReason === 'max_cycles' ? 'error_max_turns' : 'error_during_execution',
    is_error: true,
    error: detail ?? `The run stopped (${stopReason}).`,
  };
}

function convert(block: ContentBlock, withThinking: boolean): Fields | undefined {
  const { type } = block;
  switch (type) {
    case 'text':
      return { type, text: block.text };
    case 'tool_use':
      return { type, id: block.id, name: block.name, input: block.input };
    case 'tool_result':
      return {
        type,
        tool_use_id: block.tool_use_id,
        content: flatten(block.content),
        is_error: block.is_error === true,
      };
    case 'thinking':
      return withThinking ? { type, thinking: block.thinking } : undefined;
    case 'redacted_thinking':
      return withThinking ? { type, data: block.data } : undefined;
    default:
      return undefined;
  }
}

function flatten(content: unknown): string {
  if (!Array.isArray(content)) return typeof content === 'string' ? content : '';
  return content
    .map((part) => (isJsonObject(part) && typeof part.text === 'string' ? part.text : '[image]'))
    .join('\n');
}

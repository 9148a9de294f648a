// What the model is told about calls that have no result of their own.
import type { CallOutcome } from '../protocol/events.js';
import type { CallResult } from '../runs/schema.js';
import { redact } from '../sandbox/secrets.js';
import type { ToolResult } from '../tools/tool.js';

export function errorResult(outcome: CallOutcome, content: string): CallResult {
  return { outcome, content, isError: true };
}

export function fromTool({ content, isError, state }: ToolResult): CallResult {
  // The API refuses an error result with no content.
  const blank = typeof content === 'string' ? !/\S/.test(content) : content.length === 0;
  return {
    outcome: isError ? 'failed' : 'succeeded',
    content: blank ? '(no output)' : content,
    isError,
    state,
  };
}

export function unknownOutcome(cause: string, outputSoFar = ''): CallResult {
  const advice = 'It may have done all, part or none of its work. Check before you repeat it.';
  const output = outputSoFar === '' ? '' : `\n\nOutput so far:\n${outputSoFar}`;
  return errorResult('unknown', `Interrupted, outcome unknown: ${cause}. ${advice}${output}`);
}

export function withNote(note: string, result: CallResult): CallResult {
  const { content } = result;
  return {
    ...result,
    content:
      typeof content === 'string' ? `${note}\n\n${content}` : [{ type: 'text', text: note }, ...content],
  };
}

export function withoutSecrets(result: CallResult, secrets: string[]): CallResult {
  if (secrets.length === 0) return result;
  const clean = (text: string): string => redact(Buffer.from(text), secrets).toString();
  const { content } = result;
  return {
    ...result,
    content:
      typeof content === 'string'
        ? clean(content)
        : content.map((part) => (part.type === 'text' ? { ...part, text: clean(part.text) } : part)),
  };
}

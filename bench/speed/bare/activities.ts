import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import Anthropic from '@anthropic-ai/sdk';

interface Call {
  id: string;
  cmd: string;
}

/** A run is known by its prompt. */
export interface Activities {
  callModel: (prompt: string) => Promise<Call | undefined>;
  runCommand: (prompt: string, call: Call) => Promise<void>;
}

/** Transcripts live in this process, so a crash would lose them. */
export function createActivities(request: Anthropic.MessageStreamParams): Activities {
  const anthropic = new Anthropic({ maxRetries: 0 });
  const transcripts = new Map<string, Anthropic.MessageParam[]>();
  return {
    async callModel(prompt) {
      const messages = transcripts.get(prompt) ?? [{ role: 'user', content: prompt }];
      transcripts.set(prompt, messages);
      const { content } = await anthropic.messages.stream({ ...request, messages }).finalMessage();
      messages.push({ role: 'assistant', content });
      const call = content.find((block) => block.type === 'tool_use');
      return call && { id: call.id, cmd: (call.input as Pick<Call, 'cmd'>).cmd };
    },
    async runCommand(prompt, { id, cmd }) {
      const { stdout } = await promisify(execFile)('bash', ['-c', cmd]);
      transcripts.get(prompt)?.push({
        role: 'user',
        content: [{ type: 'tool_result', tool_use_id: id, content: stdout || '(no output)' }],
      });
    },
  };
}

import { temporalProvider } from '@temporalio/ai-sdk/workflow';
import { proxyActivities } from '@temporalio/workflow';
import { generateText, jsonSchema, stepCountIs, tool } from 'ai';

const { runCommand } = proxyActivities({ startToCloseTimeout: '1m', retry: { maximumAttempts: 1 } });

/** Offers the system prompt and the tools of Holdfast's own request. The script only ever calls Bash. */
export async function pluginLoop(prompt, request) {
  const tools = request.tools.map(({ name, description, input_schema }) => [
    name,
    tool({ description, inputSchema: jsonSchema(input_schema), execute: ({ cmd }) => runCommand(cmd) }),
  ]);
  const { text } = await generateText({
    model: temporalProvider.languageModel(request.model),
    system: request.system.map(({ text }) => text).join('\n'),
    prompt,
    tools: Object.fromEntries(tools),
    stopWhen: stepCountIs(1000),
  });
  return text;
}

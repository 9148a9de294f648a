import Anthropic from '@anthropic-ai/sdk';
import { expect, onTestFinished, test } from 'vitest';
import { type Script, type ScriptedModelOptions, startScriptedModel } from '../../src/testing/index.js';

const base = { model: 'claude-opus-5-5', max_tokens: 1000, cache_control: { type: 'ephemeral' } } as const;
const go = { role: 'user', content: 'go' } as const;
const call = { tool: 'Bash', args: { command: 'ls' } };

async function start(script: Script, options?: ScriptedModelOptions) {
  const model = await startScriptedModel(script, options);
  onTestFinished(() => model.close());
  const client = new Anthropic({ baseURL: model.url, apiKey: model.env.ANTHROPIC_API_KEY, maxRetries: 0 });
  const send = (...messages: Anthropic.MessageParam[]) =>
    client.messages.stream({ ...base, messages }).finalMessage();
  return { model, client, send };
}

function answer(id: string): Anthropic.MessageParam {
  return { role: 'user', content: [{ type: 'tool_result', tool_use_id: id, content: 'no', is_error: true }] };
}

test('an array script is indexed by turn, and the log describes each request', async () => {
  const { model, send } = await start([{ thinking: 'Hm.', text: 'Looking 🔍🔍🔍', calls: [call] }, 'Done.']);
  const first = await send(go);
  expect(first.content).toEqual([
    { type: 'thinking', thinking: 'Hm.', signature: expect.stringMatching(/./) },
    { type: 'text', text: 'Looking 🔍🔍🔍' },
    { type: 'tool_use', id: 'toolu_0_0', name: 'Bash', input: call.args },
  ]);
  expect((await send(go)).content).toEqual(first.content);
  const second = await send(go, { role: 'assistant', content: first.content }, answer('toolu_0_0'), go);

  expect([first.stop_reason, second.stop_reason]).toEqual(['tool_use', 'end_turn']);
  expect(second.usage.cache_read_input_tokens).toBe(first.usage.cache_creation_input_tokens);
  expect(second.usage.cache_read_input_tokens).toBeGreaterThan(0);
  expect(model.requests).toMatchObject([
    { turn: 0, attempt: 1, prompt: 'go', results: [], outcome: 'finished' },
    { turn: 0, attempt: 2 },
    { turn: 1, attempt: 1, results: [{ text: 'no', isError: true }], outcome: 'finished' },
  ]);
});

test('a script that ends or throws gives a 400 that says so, and can be replaced', async () => {
  const { model, send } = await start([]);
  await expect(send(go)).rejects.toThrow(/400 The script has no reply for turn 0/);
  model.setScript(() => Promise.reject(new Error('oops')));
  await expect(send(go)).rejects.toThrow(/400 The script failed: oops/);
  model.setScript(({ attempt }) => `attempt ${attempt}`);
  expect((await send(go)).content).toEqual([{ type: 'text', text: 'attempt 3' }]);
});

test('a new call never takes the id of a kept one', async () => {
  const { send } = await start(() => ({ calls: [call, call] }));
  const kept = { type: 'tool_use', id: 'toolu_1_0', name: 'Bash', input: {} } as const;
  const reply = await send(go, { role: 'assistant', content: [kept] }, answer(kept.id));
  expect(reply.content).toMatchObject([{ id: 'toolu_1_1' }, { id: 'toolu_1_2' }]);
});

test('a request that is not streamed gets the message whole', async () => {
  const { client } = await start([{ text: 'Hi.', usage: { outputTokens: 7 } }]);
  const reply = await client.messages.create({ ...base, messages: [go] });
  expect(reply).toMatchObject({ content: [{ type: 'text', text: 'Hi.' }], usage: { output_tokens: 7 } });
});

test('without keepBodies the script sees the request and the log forgets it', async () => {
  const { model, send } = await start(({ prompt }) => prompt, { keepBodies: false });
  expect((await send(go)).content).toEqual([{ type: 'text', text: 'go' }]);
  expect(model.requests).toMatchObject([{ prompt: '', body: { messages: [] }, outcome: 'finished' }]);
});

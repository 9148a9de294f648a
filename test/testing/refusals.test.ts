import Anthropic from '@anthropic-ai/sdk';
import { afterAll, describe, expect, test } from 'vitest';
import { startScriptedModel } from '../../src/testing/index.js';

const model = await startScriptedModel(({ prompt }) => {
  if (prompt !== 'think') return 'Fine.';
  return {
    content: [{ type: 'thinking', thinking: 'Hm.' }, { type: 'redacted_thinking' }],
    calls: [{ tool: 'Bash', args: {} }],
  };
});
afterAll(() => model.close());

const client = new Anthropic({ baseURL: model.url, apiKey: model.env.ANTHROPIC_API_KEY, maxRetries: 0 });
const marker = { cache_control: { type: 'ephemeral' } };
const text = (text: string, more = {}) => ({ type: 'text', text, ...more });
const user = (...content: object[]) => ({ role: 'user', content });
const assistant = (...content: object[]) => ({ role: 'assistant', content });
const use = (id: string) => ({ type: 'tool_use', id, name: 'Bash', input: {} });
const result = (id: string, more = {}) => ({ type: 'tool_result', tool_use_id: id, content: 'ok', ...more });
const tool = (name: string, schema = {}) => ({ name, input_schema: { type: 'object', ...schema } });
const go = user(text('go'));
const after = (...messages: object[]) => ({ messages: [go, ...messages] });

function send(params: object, options?: Anthropic.RequestOptions) {
  const body = { model: 'claude-opus-5-5', max_tokens: 100, messages: [go], ...params };
  return client.post<Anthropic.Message>('/v1/messages', { body, ...options });
}

test.each<[string, object, RegExp]>([
  ['a dot in a tool name', { tools: [tool('a.b')] }, /tools.0.name/],
  ['two tools of one name', { tools: [tool('a'), tool('a')] }, /names must be unique/],
  ['a schema that is no object', { tools: [tool('a', { type: 'string' })] }, /input_schema.type/],
  ['anyOf at the top of a schema', { tools: [tool('a', { anyOf: [] })] }, /top level/],
  ['a space in a property key', { tools: [tool('a', { properties: { 'a b': {} } })] }, /Property keys/],
  ['blank text', after(user(text(' \n'))), /non-whitespace/],
  ['a blank system prompt', { system: ' ' }, /system.0.text/],
  ['an empty message', after(assistant(), go), /non-empty/],
  ['no messages', { messages: [] }, /at least one/],
  ['too many messages', { messages: Array(100_001).fill(go) }, /100000/],
  ['an unknown field in a block', after(user(text('a', { parsed_output: null }))), /parsed_output/],
  [
    'a call with no result',
    after(assistant(use('a'), use('b')), user(result('a'))),
    /without `tool_result`.*: b/,
  ],
  ['a result with no call', after(assistant(text('a')), user(result('a'))), /unexpected `tool_use_id`/],
  ['text before a result', after(assistant(use('a')), go, user(result('a'))), /must come first/],
  ['two results for a call', after(assistant(use('a')), user(result('a'), result('a'))), /single result/],
  ['two calls of one id', after(assistant(use('a'), use('a')), user(result('a'))), /ids must be unique/],
  [
    'an empty error',
    after(assistant(use('a')), user(result('a', { content: '', is_error: true }))),
    /cannot be empty/,
  ],
  ['five cache markers', { ...marker, ...after(user(...Array(4).fill(text('a', marker)))) }, /Found 5/],
  ['temperature', { temperature: 0 }, /temperature/],
  ['top_p', { top_p: 1 }, /top_p/],
  ['top_k', { top_k: 1 }, /top_k/],
  ['a forced tool', { tools: [tool('a')], tool_choice: { type: 'any' } }, /forced/],
  ['disabled thinking', { thinking: { type: 'disabled' } }, /thinking.type/],
  ['a final assistant message', after(assistant(text('a'))), /prefill/],
  ['a document from the assistant', after(assistant({ type: 'document' }), go), /not permitted/],
  ['citations from the user', after(user(text('a', { citations: [{}] }))), /citations/],
  ['a lone surrogate', after(user(text('a\ud83d'))), /surrogate/],
])('refuses %s', async (_, params, message) => {
  const refused = { status: 400, type: 'invalid_request_error', apiMessage: expect.stringMatching(message) };
  await expect(send(params)).rejects.toMatchObject(refused);
  expect(model.requests.at(-1)).toMatchObject({
    outcome: 'refused',
    refusal: expect.stringMatching(message),
  });
});

test('refuses a body over 32 MB', async () => {
  await expect(send({ system: 'x'.repeat(2 ** 25) })).rejects.toMatchObject({
    status: 413,
    type: 'request_too_large',
  });
});

test.each([null, 'Bearer wrong'])('refuses the authorization %s', async (authorization) => {
  const refused = { status: 401, type: 'authentication_error' };
  await expect(send({}, { headers: { authorization } })).rejects.toMatchObject(refused);
});

describe('thinking', async () => {
  const think = user(text('think'));
  const { content } = await send({ messages: [think] });
  const [signed, redacted, call] = content as [object, object, object];
  const back = (first: object, ...blocks: object[]) => ({
    messages: [first, assistant(...blocks), user(result('toolu_0_0'))],
  });

  test.each<[string, object]>([
    ['unchanged', back(think, ...content)],
    ['with other cache markers', back(user(text('think', marker)), ...content)],
    ['dropped under a new prefix', { ...back(think, call), system: 'New.' }],
  ])('is accepted %s', async (_, params) => {
    await expect(send(params)).resolves.toMatchObject({ type: 'message' });
  });

  test.each<[string, object, RegExp]>([
    ['under another system prompt', { ...back(think, ...content), system: 'New.' }, /signature/],
    ['under other tools', { ...back(think, ...content), tools: [tool('a')] }, /signature/],
    ['after an edited message', back(go, ...content), /signature/],
    ['edited', back(think, { ...signed, thinking: 'Ha.' }, redacted, call), /signature/],
    ['reordered', back(think, redacted, signed, call), /signature/],
    ['partly dropped', back(think, signed, call), /signature/],
    ['wholly dropped', back(think, call), /dropped/],
    ['as the last block', back(think, call, signed, redacted), /final block/],
  ])('is refused %s', async (_, params, message) => {
    await expect(send(params)).rejects.toMatchObject({
      status: 400,
      apiMessage: expect.stringMatching(message),
    });
  });
});

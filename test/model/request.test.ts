import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LLMock } from '@copilotkit/aimock';
import fc from 'fast-check';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { DEFAULT_MODEL } from '../../src/model/catalog.js';
import { type Message, textOf, toolUsesOf } from '../../src/model/messages.js';
import { type Delta, type ReplyOptions, requestReply } from '../../src/model/request.js';
import { SYSTEM_PROMPT } from '../../src/model/system-prompt.js';
import {
  type ScriptedReply,
  type Script,
  type ScriptedModelOptions,
  startScriptedModel,
} from '../../src/testing/index.js';

const HOME = mkdtempSync(join(tmpdir(), 'holdfast-model-'));
afterAll(() => rmSync(HOME, { recursive: true }));

const prefix = {
  system: SYSTEM_PROMPT,
  tools: [{ name: 'Bash', description: 'Runs.', inputSchema: { type: 'object' } }],
};
const go: Message = { role: 'user', content: [{ type: 'text', text: 'go' }] };
const call = { tool: 'Bash', args: { cwd: '.', command: 'rm -rf build/cache' } };

async function start(script: Script, options?: ScriptedModelOptions) {
  const model = await startScriptedModel(script, options);
  onTestFinished(() => model.close());
  const deltas: Delta[] = [];
  const ask = (more: Partial<ReplyOptions> = {}) =>
    requestReply({
      model: DEFAULT_MODEL,
      prefix,
      messages: [go],
      signal: new AbortController().signal,
      onDelta: (delta) => deltas.push(delta),
      ...more,
      env: { HOME, ...model.env, ...more.env },
    });
  const reply = async (more?: Partial<ReplyOptions>) => {
    const outcome = await ask(more);
    if (outcome.type !== 'reply') throw new Error(outcome.reason);
    return outcome;
  };
  return { model, deltas, ask, reply };
}

test('a reply streams, and comes back with only what the API sent and its cost', async () => {
  const usage = { inputTokens: 1000, outputTokens: 100, cacheReadTokens: 10_000, cacheWriteTokens: 2000 };
  const { model, deltas, reply } = await start([
    { thinking: 'Let me see.', text: 'Cleaning up.', calls: [call], usage },
  ]);
  const outcome = await reply();

  expect(outcome).toMatchObject({
    stopReason: 'tool_use',
    contextTokens: 13_100,
    requestId: 'req_scripted_1',
  });
  expect(outcome.usage).toEqual({ ...usage, cycles: 1, costUsd: 0.018 });
  expect(outcome.content.map((block) => Object.getOwnPropertyNames(block))).toEqual([
    ['type', 'thinking', 'signature'],
    ['type', 'text'],
    ['type', 'id', 'name', 'input'],
  ]);
  const streamed = (wanted: string) => deltas.filter(({ kind }) => kind === wanted).map(({ text }) => text);
  expect(streamed('text')).toEqual(['Cle', 'ani', 'ng ', 'up.']);
  expect(streamed('thinking').join('')).toBe('Let me see.');
  expect(model.requests[0]?.body).toMatchObject({
    stream: true,
    thinking: { type: 'adaptive', display: 'summarized' },
  });
});

test('an unknown model gets nothing optional and has no cost', async () => {
  const { model, reply } = await start(['Hi.']);
  expect((await reply({ model: 'local' })).usage.costUsd).toBeNull();
  const sent = Object.keys(model.requests[0]!.body).sort();
  expect(sent).toEqual(['max_tokens', 'messages', 'model', 'stream', 'system', 'tools']);
});

test('output can be limited while the tools stay', async () => {
  const { model, reply } = await start(['Hi.']);
  await reply({ maxTokens: 50 });
  expect(model.requests[0]?.body).toMatchObject({
    max_tokens: 50,
    tools: [{}],
  });
});

test('a call cut off by max_tokens comes back partial, with that stop reason', async () => {
  const { reply } = await start([{ calls: [call], stopReason: 'max_tokens' }]);
  const { content, stopReason } = await reply();
  expect(stopReason).toBe('max_tokens');
  expect(toolUsesOf(content)).toHaveLength(1);
  expect(toolUsesOf(content)[0]?.input).not.toEqual(call.args);
});

test('arguments arrive exactly as the model wrote them', async () => {
  const { model, reply } = await start([]);
  const check = async (value: unknown) => {
    model.setScript([{ calls: [{ tool: 'Bash', args: { value } }] }]);
    expect(JSON.stringify(toolUsesOf((await reply()).content)[0]?.input)).toBe(JSON.stringify({ value }));
  };
  const examples: [unknown][] = [[JSON.parse('{"__proto__":[1e21,-1e-7,"\\\\"]}')]];
  await fc.assert(fc.asyncProperty(fc.jsonValue() as fc.Arbitrary<unknown>, check), {
    seed: 1,
    numRuns: 50,
    examples,
  });
});

test.each(['drop', 'error', 'truncate'] as const)(
  'the fault %s asks for a retry, and the SDK makes none',
  async (fault) => {
    const { model, ask } = await start([{ text: 'Half of this is lost.', fault }]);
    expect(await ask()).toEqual({ type: 'retry', reason: expect.stringContaining('req_scripted_1') });
    expect(model.requests).toMatchObject([{ outcome: 'failed' }]);
  },
);

test.each<[string, Script]>([
  ['sends only pings', [{ text: 'Half of this is lost.', fault: 'stall' }]],
  ['never answers', () => new Promise(() => {})],
])('a server that %s is given up after the idle limit', async (_, script) => {
  const { model, ask } = await start(script);
  const outcome = await ask({ env: { HOLDFAST_MODEL_IDLE_TIMEOUT: '500ms' } });
  expect(outcome).toEqual({ type: 'retry', reason: expect.stringContaining('nothing came for 0.5 s') });
  await expect
    .poll(() => model.requests.filter(({ outcome }) => outcome === 'open'), { timeout: 60_000 })
    .toEqual([]);
});

test('an abort throws its reason and closes the stream', async () => {
  const { model, ask } = await start([{ text: 'Half of this is lost.', fault: 'stall' }]);
  const controller = new AbortController();
  const reason = new Error('cancelled');
  await expect(ask({ signal: controller.signal, onDelta: () => controller.abort(reason) })).rejects.toBe(
    reason,
  );
  await expect.poll(() => model.requests[0]?.outcome, { timeout: 60_000 }).toBe('aborted');
});

test("an error in onDelta is not taken for the API's", async () => {
  const { ask } = await start([{ text: 'Half of this is lost.', fault: 'stall' }]);
  await expect(ask({ onDelta: () => expect.unreachable('disk full') })).rejects.toThrow('disk full');
});

test.each<[Extract<ScriptedReply, { error: unknown }>['error'], string, RegExp, number?]>([
  [{ status: 429, retryAfter: 7 }, 'retry', /rate/, 7000],
  [{ status: 529 }, 'retry', /overloaded/],
  [{ status: 500 }, 'retry', /failed: 500/],
  [{ status: 408 }, 'retry', /408/],
  [{ status: 413 }, 'too_long', /too long/],
  [{ status: 429, code: 'enforced_spend_limit_reached', retryAfter: 7 }, 'fatal', /spend limit/],
  [{ status: 400, message: 'Your credit balance is too low' }, 'fatal', /add credit/],
  [{ status: 402 }, 'fatal', /add credit/],
  [{ status: 403 }, 'fatal', /denied/],
  [{ status: 404 }, 'fatal', /claude-opus-5-5 was not found/],
  [
    { status: 400, message: 'bad\n\x1b[2J' },
    'fatal',
    /400 bad\\n\\u001b\[2J \(request req_scripted_1\).*resume/,
  ],
  [{ status: 401, message: 'scripted-model-key is revoked' }, 'fatal', /401 \[key\] is revoked/],
])('the error %j is %s', async (error, type, reason, afterMs) => {
  const { model, ask } = await start([{ error }]);
  expect(await ask()).toEqual({ type, reason: expect.stringMatching(reason), afterMs });
  expect(model.requests).toHaveLength(1);
});

test('a prompt beyond the context window is too long', async () => {
  const { ask } = await start(['Hi.'], { contextTokens: 10 });
  expect(await ask()).toEqual({ type: 'too_long', reason: expect.stringMatching(/tokens > 10 maximum/) });
});

test('a server that is gone is retried', async () => {
  const { model, ask } = await start([]);
  await model.close();
  expect(await ask()).toEqual({ type: 'retry', reason: expect.stringContaining('ECONNREFUSED') });
});

test.each([
  [{ ANTHROPIC_API_KEY: 'wrong-secret' }, /refused the key.*Correct ANTHROPIC_API_KEY/],
  [{ ANTHROPIC_API_KEY: ' ' }, /No Anthropic API key/],
  [{ ANTHROPIC_API_KEY: 'two\nsecret' }, /line break/],
  [{ ANTHROPIC_BASE_URL: '127.0.0.1' }, /ANTHROPIC_BASE_URL must be/],
  [{ HOLDFAST_MODEL_IDLE_TIMEOUT: 'soon' }, /HOLDFAST_MODEL_IDLE_TIMEOUT must be/],
])('the setting %j is fatal, and the reason holds no key', async (env, reason) => {
  const outcome = await (await start(['Hi.'])).ask({ env });
  expect(outcome).toEqual({ type: 'fatal', reason: expect.stringMatching(reason) });
  expect(JSON.stringify(outcome)).not.toContain('secret');
});

test('an auth token serves in place of a key', async () => {
  const { model, reply } = await start(['Hi.']);
  const env = { ANTHROPIC_API_KEY: '', ANTHROPIC_AUTH_TOKEN: model.env.ANTHROPIC_API_KEY };
  expect(textOf((await reply({ env })).content)).toBe('Hi.');
});

function useProfile() {
  const directory = mkdtempSync(join(HOME, 'profiles-'));
  vi.stubEnv('ANTHROPIC_CONFIG_DIR', directory);
  onTestFinished(() => void vi.unstubAllEnvs());
  const env = { ANTHROPIC_API_KEY: '', ANTHROPIC_CONFIG_DIR: directory, ANTHROPIC_PROFILE: 'test' };
  const write = (folder: string, json: object) => {
    mkdirSync(join(directory, folder), { recursive: true, mode: 0o700 });
    writeFileSync(join(directory, folder, 'test.json'), JSON.stringify(json), { mode: 0o600 });
  };
  return { env, write };
}

test.each([
  ['good', 'reply'],
  ['revoked too', 'fatal'],
])('a revoked token is replaced once, and with one that is %s the outcome is %s', async (fate, type) => {
  const { model, ask } = await start(['Hi.']);
  const access_token = fate === 'good' ? model.env.ANTHROPIC_API_KEY : 'revoked';
  const issuer = createServer((_, response) =>
    response.end(JSON.stringify({ access_token, expires_in: 3600 })),
  );
  await once(issuer.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => issuer.close().closeAllConnections());
  const { env, write } = useProfile();
  const base_url = `http://127.0.0.1:${(issuer.address() as AddressInfo).port}`;
  write('configs', { base_url, authentication: { type: 'user_oauth', client_id: 'test' } });
  write('credentials', { type: 'oauth_token', access_token: 'revoked', refresh_token: 'dummy' });
  expect([(await ask({ env })).type, model.requests.length]).toEqual([type, 2]);
});

test('a broken profile is fatal, and serves once it is mended', async () => {
  const { model, ask } = await start(['Hi.']);
  const { env, write } = useProfile();
  write('configs', {});
  expect(await ask({ env })).toEqual({
    type: 'fatal',
    reason: expect.stringContaining('missing "authentication"'),
  });
  write('configs', { authentication: { type: 'user_oauth' } });
  write('credentials', { type: 'oauth_token', access_token: model.env.ANTHROPIC_API_KEY });
  expect(await ask({ env })).toMatchObject({ type: 'reply' });
});

test('whatever the model replied, the next request is accepted and reads the last one from the cache', async () => {
  const { model, reply } = await start([]);
  const text = fc.constantFrom('', ' \n', 'words', 'half \ud83d', '\\ud83d 😀');
  const block = fc.oneof(
    text.map((text) => ({ type: 'text', text }) as const),
    fc.constantFrom('', 'Hm.').map((thinking) => ({ type: 'thinking', thinking }) as const),
    fc.constant({ type: 'redacted_thinking' } as const),
    text.map((text) => ({ type: 'tool_use', name: 'Bash', input: { [text]: text } }) as const),
  );
  const cycle = fc.record({
    content: fc.array(block, { maxLength: 4 }),
    stopReason: fc.constantFrom(undefined, 'max_tokens', 'refusal'),
    notes: fc.array(text, { maxLength: 2 }),
    output: fc.oneof(
      text,
      text.map((text) => [{ type: 'text', text }]),
    ),
  });
  let run = 0;

  const property = fc.asyncProperty(fc.array(cycle, { minLength: 4, maxLength: 6 }), async (cycles) => {
    model.setScript(cycles);
    const messages: Message[] = [{ role: 'user', content: [{ type: 'text', text: `run ${run++}` }] }];
    let cached = 0;
    for (const { notes, output } of cycles) {
      const { content, usage } = await reply({ messages });
      expect(usage.cacheReadTokens).toBe(cached);
      cached += usage.cacheWriteTokens;
      messages.push({ role: 'assistant', content });
      for (const text of notes) messages.push({ role: 'user', content: [{ type: 'text', text }] });
      for (const { id } of toolUsesOf(content)) {
        messages.push({
          role: 'user',
          content: [{ type: 'tool_result', tool_use_id: id, content: output, is_error: true }],
        });
      }
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('an independent mock of the API gives the same content as the scripted one', async () => {
  const mock = new LLMock({ port: 0, strict: true });
  const toolCalls = [{ id: 'toolu_0_0', name: 'Bash', arguments: JSON.stringify(call.args) }];
  mock.on({ userMessage: 'go' }, { reasoning: 'Hm.', content: 'Cleaning up.', toolCalls });
  const url = await mock.start();
  onTestFinished(() => mock.stop());
  const { reply } = await start([{ thinking: 'Hm.', text: 'Cleaning up.', calls: [call] }]);

  const ours = await reply();
  const theirs = await reply({ env: { ANTHROPIC_BASE_URL: url } });
  expect(theirs.content).toEqual([
    { ...ours.content[0], signature: expect.any(String) },
    ...ours.content.slice(1),
  ]);
  expect(theirs.stopReason).toBe(ours.stopReason);
});

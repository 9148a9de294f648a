import { expect, test } from 'vitest';
import { StreamJson } from '../../src/cli/follow/stream-json.js';
import { NO_USAGE } from '../../src/protocol/usage.js';
import { bash } from '../support/script.js';
import { ASK_ALL, createWorld } from '../support/world.js';

const CHILD = 'run/task-1.0';
const start = {
  type: 'run_start',
  model: 'claude-haiku-4-5',
  workspace: '/w',
  tools: ['Bash'],
  mcpServers: [],
};
const reply = (content: object[], { stopReason = 'end_turn', ...more } = {}) => ({
  type: 'model_end',
  reply: { stopReason, usage: { ...NO_USAGE, inputTokens: 3, outputTokens: 2 } },
  content,
  ...more,
});

function stream(events: object[], thinking = false) {
  const json = new StreamJson('run', { thinking });
  const lines = events.flatMap(({ content, ...body }: { content?: object[] }, second) => {
    const event = { runId: 'run', at: new Date(second * 1000).toISOString(), ...body };
    return json.line(event as never, content && ({ content } as never)) ?? [];
  });
  return { json, lines };
}

const parse = (stdout: string) =>
  stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

const THOUGHTS = [
  { type: 'thinking', thinking: 'Hm', signature: 's' },
  { type: 'redacted_thinking', data: 'd' },
];

test.for<[string, object, boolean, object[]]>([
  ['text', reply([{ type: 'text', text: 'Hi', citations: null }]), false, [{ type: 'text', text: 'Hi' }]],
  ['thinking is left out', reply(THOUGHTS), false, []],
  ['thinking on request', reply(THOUGHTS), true, [{ type: 'thinking', thinking: 'Hm' }, THOUGHTS[1]]],
  [
    'a result is one string',
    {
      type: 'results',
      content: [
        { type: 'tool_result', tool_use_id: 't', content: [{ type: 'text', text: 'a' }, { type: 'image' }] },
      ],
    },
    false,
    [{ type: 'tool_result', tool_use_id: 't', content: 'a\n[image]', is_error: false }],
  ],
])('blocks have the fields of Amp and no others: %s', ([, event, thinking, content]) => {
  expect(stream([event], thinking).lines[0]).toHaveProperty('message.content', content);
});

test('a subagent and a later execution add no init, and the result counts what was shown', () => {
  const { json, lines } = stream([
    start,
    { ...start, runId: CHILD, parent: { toolUseId: 'toolu_1' } },
    reply([], { runId: CHILD, stopReason: 'refusal' }),
    { type: 'call_end', runId: CHILD, tool: 'Bash', summary: 'rm x', outcome: 'rejected' },
    start,
    reply([]),
  ]);
  expect(lines).toMatchObject([
    { type: 'system', subtype: 'init', cwd: '/w', tools: ['Bash'], mcp_servers: [], session_id: 'run' },
    { parent_tool_use_id: 'toolu_1', session_id: 'run', message: { stop_reason: null } },
    { parent_tool_use_id: null, message: { stop_reason: 'end_turn', usage: { max_tokens: 200_000 } } },
  ]);
  expect(json.result({ stopReason: 'end_turn', output: 'Hi' })).toMatchObject({
    duration_ms: 5000,
    num_turns: 2,
    usage: { input_tokens: 6, output_tokens: 4 },
    permission_denials: ['Bash rm x'],
  });
});

test.for<[Parameters<StreamJson['result']>[0], object]>([
  [
    { stopReason: 'end_turn', output: 'Hi' },
    { subtype: 'success', is_error: false, result: 'Hi' },
  ],
  [
    { stopReason: 'max_cycles', output: '', detail: 'Why' },
    { subtype: 'error_max_turns', is_error: true, error: 'Why' },
  ],
  [
    { stopReason: 'cancelled', output: '' },
    { subtype: 'error_during_execution', error: 'The run stopped (cancelled).' },
  ],
  ['Interrupted', { subtype: 'error_during_execution', is_error: true, error: 'Interrupted' }],
])('the ending %j is the result %j', ([ending, fields]) => {
  expect(stream([]).json.result(ending)).toMatchObject(fields);
});

test('a real run streams each message once through a broken reply, asks on stderr, and replays the same', async () => {
  const world = await createWorld({
    rules: ASK_ALL,
    script: ({ turn, attempt }) => {
      if (turn > 0) return 'Done.';
      return {
        thinking: 'Hm.',
        text: 'Looking.',
        calls: [bash('ls')],
        fault: attempt === 1 ? 'drop' : undefined,
      };
    },
  });
  const id = world.newId();
  const cli = world.cli(['run', '--id', id, '--stream-json', 'look']);
  const [, request] = await cli.printed(/holdfast reject \S+ (\S+)/);
  await world.client.run(id).reject(request);
  const { code, stdout } = await cli.exited;

  expect(code).toBe(0);
  expect(parse(stdout)).toMatchObject([
    { type: 'system', cwd: world.workspace, session_id: id },
    { type: 'user', message: { content: [{ type: 'text', text: 'look' }] } },
    {
      type: 'assistant',
      message: { stop_reason: 'tool_use', content: [{ text: 'Looking.' }, { name: 'Bash' }] },
    },
    { type: 'user', message: { content: [{ type: 'tool_result', is_error: true }] } },
    { type: 'assistant', message: { stop_reason: 'end_turn' } },
    { type: 'result', subtype: 'success', result: 'Done.', num_turns: 2, permission_denials: ['Bash ls'] },
  ]);
  const [again, thoughtful] = await Promise.all([
    world.cli(['resume', id, '--stream-json']).exited,
    world.cli(['attach', id, '--stream-json-thinking']).exited,
  ]);
  expect(again.stdout).toBe(stdout);
  expect(parse(thoughtful.stdout)[2].message.content[0]).toEqual({ type: 'thinking', thinking: 'Hm.' });
});

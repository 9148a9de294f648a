import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { canonicalJson } from '../../src/protocol/json.js';
import { seal, unseal, type State } from '../../src/snapshot/format.js';
import { bash, CHARGE, charge, lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld, HOLD } from '../support/world.js';

const todos = [{ content: 'Ship it', status: 'todo' }];

test('a snapshot loads on a machine with an empty store, and brings state but no approval, rule or secret', async () => {
  const script = [
    { thinking: 'Plan.', calls: [{ tool: 'todo_write', args: { todos } }, charge()] },
    { calls: [charge(), { tool: 'todo_read', args: {} }] },
    'Done.',
  ];
  const rules = [{ tool: 'tb__charge', action: 'ask' }, ...ALLOW_ALL];
  const here = await createWorld({ script, rules });
  here.addTool('charge', CHARGE);
  await here.worker();
  const run = await here.start({
    stopAt: 'after_tools',
    appData: { ticket: 7 },
    systemPrompt: 'Speak like a sailor.',
  });
  await run.approve((await here.pending(run.id))[0].id, { remember: true, by: 'the-approver' });
  await run.result();
  await run.resume({ stopAt: 'after_model' });
  await run.result();

  const file = join(here.root, 'saved.json');
  await here.cli(['snapshot', run.id, '--output', file, '--metadata', '{"label":"x"}']).exited;
  const text = readFileSync(file, 'utf8');
  expect(JSON.parse(text)).toEqual({ type: 'agent', state: expect.any(Object), metadata: { label: 'x' } });
  for (const left of [
    'the-approver',
    'remember',
    'sailor',
    'permissions',
    here.toolbox,
    here.env.ANTHROPIC_API_KEY,
  ])
    expect(text).not.toContain(left);

  const there = await createWorld({ script, rules });
  there.addTool('charge', CHARGE);
  const id = there.newId();
  const loaded = there.cli(['run', '--id', id, '--from-snapshot', file]);
  await there.client.run(id).approve((await there.pending(id))[0].id);
  expect(await loaded.exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
  expect(there.ledger()).toHaveLength(1);
  expect(there.model.requests).toHaveLength(1);
  expect(JSON.parse(lastResults(there.model)[1].text)).toEqual(todos);
  expect(JSON.stringify(there.model.requests[0].body)).not.toMatch(/sailor|Plan\./);
  expect((await there.client.run(id).result()).checkpoint).toMatchObject({
    app_data: { ticket: 7 },
    cycle_index: 2,
  });

  there.write(file, text.slice(0, -40));
  const cut = await there.cli(['run', '--from-snapshot', file]).exited;
  expect(cut).toMatchObject({ code: 1, stderr: expect.stringContaining('was cut short') });
});

test('a snapshot that is taken while calls run starts none of them again', async () => {
  const calls = [bash('echo first'), bash(`echo ran >> "$WORLD/ledger"; ${HOLD}`), bash('echo third')];
  const world = await createWorld({ script: [{ thinking: 'Kept.', calls }, 'Done.'] });
  await world.worker();
  const run = await world.start();
  await until('the command', () => world.ledger()[0]);

  await (await world.start({ fromSnapshot: await run.snapshot(), prompt: undefined })).result();
  expect(lastResults(world.model).map(({ text }) => text)).toEqual([
    'first\n',
    expect.stringContaining('outcome unknown'),
    expect.stringContaining('had not begun'),
  ]);
  expect(world.model.requests.at(-1)?.body.messages[1].content[0]).toMatchObject({ thinking: 'Kept.' });
  expect(world.ledger()).toEqual(['ran']);
});

const said = { role: 'user', content: [{ type: 'text', text: 'Go.' }] };
const asked = { role: 'assistant', content: [{ type: 'tool_use', id: 'a', name: 'Bash', input: {} }] };
const answered = (id: string) => ({
  role: 'user',
  content: [{ type: 'tool_result', tool_use_id: id, content: 'ok' }],
});
const state = {
  messages: [said, asked, answered('a')],
  prompt: 'Go.',
  workspace: '/project',
  cycle_index: 0,
  app_data: {},
  tool_state: {},
  prefix_digest: '0'.repeat(64),
} as State;
const good = seal(state, {});
const sealed = (more: object) => seal({ ...state, ...more }, {});
const changed = (more: object) => ({ ...good, state: { ...good.state, ...more } });

test('a snapshot survives other metadata and another order of keys', () => {
  expect(unseal(JSON.parse(canonicalJson({ ...good, metadata: { new: true } })))).toEqual(state);
});

test.each([
  ['a list', [], 'not an object with "type"'],
  ["another program's", { scope: 'agent', data: {} }, 'not an object with "type"'],
  ['another type', { ...good, type: 'graph' }, 'its type is "graph"'],
  ['a newer version', changed({ version: 2 }), 'has version 2'],
  ['an edited one', changed({ prompt: 'Stop.' }), 'checksum differs'],
  ['one with rules', sealed({ permissions: ALLOW_ALL }), 'permissions'],
  ['one with no message', sealed({ messages: [] }), 'messages'],
  [
    'a call without a result',
    sealed({ messages: [said, asked, said] }),
    'message 2: its results do not answer',
  ],
  ['a result of another call', sealed({ messages: [said, asked, answered('b')] }), 'message 2'],
  ['a result with no call', sealed({ messages: [answered('a')] }), 'message 0'],
  ["a call in the user's turn", sealed({ messages: [{ ...asked, role: 'user' }] }), 'message 0: block 0'],
  [
    'a deep one',
    changed({ tool_state: JSON.parse('{"a":'.repeat(5000) + 1 + '}'.repeat(5000)) }),
    'nests more than',
  ],
])('%s is refused with the cause', (_name, snapshot, cause) => {
  expect(() => unseal(snapshot)).toThrow(cause);
});

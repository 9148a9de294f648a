import { expect, test } from 'vitest';
import { decide } from '../../src/permissions/gate.js';
import { Decision } from '../../src/protocol/decision.js';
import { folders, PROJECT, USER } from '../settings/folders.js';

const CALL = { tool: 'probe', args: {}, context: 'thread' } as const;
const rulesTo = (action?: string) =>
  action ? [{ tool: '*', action, to: action === 'delegate' ? './missing' : undefined }] : [];

test.each([
  [{}, 'ask', 'default'],
  [{ context: 'subagent' }, 'reject', 'default'],
  [{ user: 'delegate' }, 'reject', 'user'],
  [{ user: 'allow', client: 'delegate' }, 'ask', 'user'],
  [{ project: 'allow' }, 'ask', 'default'],
  [{ project: 'delegate' }, 'ask', 'default'],
  [{ project: 'ask' }, 'ask', 'user'],
  [{ project: 'reject' }, 'reject', 'user'],
  [{ user: 'allow', project: 'reject' }, 'allow', 'user'],
  [{ allowAll: true }, 'allow', 'flag'],
  [{ allowAll: true, context: 'subagent' }, 'allow', 'flag'],
  [{ allowAll: true, user: 'ask' }, 'allow', 'flag'],
  [{ allowAll: true, user: 'reject' }, 'reject', 'user'],
  [{ allowAll: true, project: 'reject' }, 'reject', 'user'],
  [{ allowAll: true, client: 'ask' }, 'ask', 'user'],
  [{ client: 'allow' }, 'ask', 'default'],
  [{ client: 'ask', context: 'subagent' }, 'reject', 'default'],
  [{ user: 'allow', context: 'subagent' }, 'allow', 'user'],
  [{ user: 'allow', client: 'ask' }, 'ask', 'user'],
  [{ user: 'ask', client: 'reject' }, 'reject', 'user'],
  [{ user: 'reject', client: 'allow' }, 'reject', 'user'],
])(
  '%j gives %s, from %s',
  async ({ user, project, client, allowAll, context = 'thread' }, action, source) => {
    const { write, options } = folders();
    write(USER, rulesTo(user));
    write(PROJECT, rulesTo(project));
    const tightenWith = write('client.json', rulesTo(client));
    const decision = await decide({ ...CALL, context }, { ...options, allowAll, tightenWith });
    expect(Decision.parse(decision)).toMatchObject({ action, source });
  },
);

test('a decision names the rule by its place in its own file', async () => {
  const { write, options } = folders();
  const rule = { tool: 'probe', action: 'reject', message: 'No.' };
  write(USER, [{ tool: 'other', action: 'ask' }]);
  const file = write(PROJECT, [...rulesTo('allow'), rule]);
  expect(await decide(CALL, options)).toEqual({
    action: 'reject',
    source: 'user',
    matchedRule: 1,
    rule,
    file,
    reason: `rule 1 in ${file} rejects it (probe)`,
    message: 'No.',
    halts: false,
  });
});

test('settings that turn invalid allow nothing until they are mended', async () => {
  const { write, options } = folders();
  write(USER, rulesTo('allow'));
  expect((await decide(CALL, options)).action).toBe('allow');
  write(USER, '{');
  await expect(decide(CALL, { ...options, allowAll: true })).rejects.toMatchObject({
    code: 'invalid_settings',
  });
  write(USER, rulesTo('ask'));
  expect((await decide(CALL, options)).action).toBe('ask');
});

test('allowing all does not allow a call that the rules could not judge', async () => {
  const { write, options } = folders();
  write(USER, [{ tool: '*', matches: { v: '/^(a+)+$/' }, action: 'reject' }]);
  const call = { ...CALL, args: { v: `${'a'.repeat(60)}!` } };
  expect(await decide(call, { ...options, allowAll: true })).toMatchObject({
    action: 'reject',
    source: 'limit',
  });
});

test("a client's ask on one part of a line counts, whatever the other parts get", async () => {
  const { write, options } = folders();
  write(USER, rulesTo('allow'));
  const tightenWith = write('client.json', [{ tool: 'Bash', matches: { cmd: 'rm *' }, action: 'ask' }]);
  const call = { tool: 'Bash', args: { cmd: 'frob; sudo rm x' }, context: 'subagent' } as const;
  expect(await decide(call, { ...options, tightenWith })).toMatchObject({
    action: 'ask',
    parts: [
      { action: 'allow', source: 'user' },
      { action: 'ask', file: tightenWith },
    ],
  });
});

test('allowing all does not lose a reject behind a part that no rule matches', async () => {
  const { write, options } = folders();
  write(USER, [{ tool: 'Bash', matches: { cmd: 'rm *' }, action: 'reject', message: 'No.' }]);
  const call = { tool: 'Bash', args: { cmd: 'frob; rm x' }, context: 'subagent' } as const;
  expect(await decide(call, { ...options, allowAll: true })).toMatchObject({
    action: 'reject',
    message: 'No.',
  });
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, getGlobalDispatcher, setGlobalDispatcher } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { recordAnswer, standingOf } from '../../src/settings/trust/standing.js';
import { discoverMcp } from '../../src/tools/mcp/discover.js';
import { Pool } from '../../src/tools/mcp/pool.js';
import { until } from '../support/wait.js';
import { fixture, living, openToolkit, SERVER } from './support.js';

const UNKNOWN = { outcome: 'unknown', content: expect.stringContaining('outcome unknown') };
const mcpNames = ({ specs }) => specs.map(({ name }) => name).filter((name) => name.startsWith('mcp__'));

test('bad servers are skipped with their reasons, and secrets stay where they were sent', async () => {
  const node = (code: string, more = {}) => fixture({ args: ['-e', code], ...more });
  const { world, discover, call, toolkit } = await openToolkit(
    {
      good: fixture({
        args: [SERVER, 'stubborn'],
        env: { TOKEN: '${SECRET}', PASSED: '${ANTHROPIC_AUTH_TOKEN}' },
      }),
      crash: node('throw new Error("bad token " + process.env.T)', { env: { T: '${SECRET}' } }),
      silent: node('setInterval(() => {}, 1000)', { startTimeout: 0.2 }),
      missing: { command: './no-such-program' },
      unset: fixture({ env: { A: '${NOT_SET}' } }),
      malformed: { command: 'x', args: 'y' },
      forbidden: fixture({ args: [SERVER, 'forbidden'] }),
      off: fixture({ disabled: true }),
    },
    { SECRET: 'open-sesame', ANTHROPIC_AUTH_TOKEN: 'passed-on' },
  );
  const mcpPermissions = [{ matches: { command: '*', args: '* forbidden' }, action: 'reject' }];
  world.write(join(world.workspace, '.amp/settings.json'), JSON.stringify({ mcpPermissions }));
  const found = await discover();

  expect(mcpNames(found)).toEqual(['mcp__good__charge', 'mcp__good__lookup', 'mcp__good__odd_name']);
  expect(found.mcpServers.map(({ status }) => status)).toEqual([
    'connected',
    ...Array(5).fill('connection-failed'),
    'disabled',
    'disabled',
  ]);
  expect(found.skipped.map(({ reason }) => reason)).toEqual(
    [
      /"broken" is left out/,
      /status 1; its stderr said: Error: bad token \$\{SECRET\}$/,
      /startTimeout/,
      /no-such-program/,
      /variable NOT_SET/,
      /not valid: args/,
      /Rule 0 of mcpPermissions/,
    ].map((reason) => expect.stringMatching(reason)),
  );
  expect(JSON.stringify(found)).not.toMatch(/open-sesame|passed-on/);

  const env = JSON.parse((await call('mcp__good__charge', { act: 'env' })).content as string);
  expect(env).toMatchObject({ TOKEN: 'open-sesame', PASSED: 'passed-on', HOLDFAST_CALL_ID: 'mcp' });
  expect(Object.keys(env).filter((name) => /^TEMPORAL_|^ANTHROPIC_.*(KEY|TOKEN)/.test(name))).toEqual([]);
  expect(await call('mcp__good__odd_name', { a_b: 1 })).toMatchObject({ content: '{"a b":1}' });

  const flood = (await call('mcp__good__charge', { act: 'flood' })).content as string;
  expect(flood.length).toBeLessThan(31_000);
  expect(flood).toMatch(/^startx[^]*xend$/);
  expect(readFileSync(/search them in (.*)\]/.exec(flood)[1], 'utf8')).toHaveLength(200_008);

  expect(living(world)).toHaveLength(2);
  await toolkit.close();
  await until('the server and its child to end', () => living(world).length === 0);
});

test('a server that dies is restarted, and only an idempotent call is repeated', async () => {
  const { world, discover, call } = await openToolkit({ s: fixture() });
  await discover();
  expect(await call('mcp__s__charge', { act: 'throw' })).toMatchObject({
    outcome: 'failed',
    content: expect.stringContaining('No such card'),
  });
  expect(await call('mcp__s__charge', { act: 'die' })).toMatchObject(UNKNOWN);
  expect(await call('mcp__s__lookup', { act: 'die', once: 'a' })).toMatchObject({ outcome: 'succeeded' });
  expect((await call('mcp__s__lookup', { act: 'die' })).content).toContain('crash_loop');
  expect(world.ledger()).toEqual(['charge', 'charge', ...Array(5).fill('lookup')]);

  world.setRules([], { mcpServers: { s: { command: 'false' } } });
  expect(await call('mcp__s__charge')).toMatchObject({
    outcome: 'failed',
    content: expect.stringContaining('did not reach'),
  });
});

test('a cancel and a time-out reach the server, which lives on, and a cancelled call is not repeated', async () => {
  const { world, discover, begin, call } = await openToolkit({ s: fixture() });
  await discover();
  const { result, cancel } = await begin('mcp__s__lookup', { act: 'hang' });
  await until('the call', () => world.ledger().length === 1);
  expect(await Promise.all([cancel(), result])).toMatchObject([UNKNOWN, UNKNOWN]);

  world.setRules([], { mcpServers: { s: fixture({ timeout: 0.5 }) } });
  expect((await call('mcp__s__charge', { act: 'hang' })).content).toMatch(/outcome unknown.*timed out/);
  await until('both aborts', () => world.ledger().length >= 4);
  expect(world.ledger()).toEqual(['lookup', 'aborted', 'charge', 'aborted']);
  expect(world.lines('pids')).toHaveLength(1);
});

test('over HTTP, a dropped call is lost, a restart costs nothing, and a server that is down is a plain failure', async () => {
  const { world, discover, call } = await openToolkit({}, { SECRET: 'open-sesame' });
  let server = world.launch(process.execPath, [SERVER, 'http']);
  const [, port] = await server.printed(/port (\d+)\./);
  const headers = { Authorization: 'Bearer ${SECRET}' };
  world.setRules([], { mcpServers: { s: { type: 'http', url: `http://127.0.0.1:${port}/mcp`, headers } } });
  await discover();

  expect(await call('mcp__s__charge', { act: 'drop' })).toMatchObject(UNKNOWN);
  expect(await call('mcp__s__lookup', { act: 'drop', once: 'a' })).toMatchObject({ outcome: 'succeeded' });
  await server.kill();
  server = world.launch(process.execPath, [SERVER, 'http', port]);
  await server.printed('port');
  expect(await call('mcp__s__charge', { act: 'login' })).toMatchObject({ content: 'Bearer open-sesame' });
  await server.kill();
  expect(await call('mcp__s__charge')).toMatchObject({
    outcome: 'failed',
    content: expect.stringContaining('ECONNREFUSED'),
  });
  expect(world.ledger().filter((line) => line !== 'aborted')).toEqual([
    'charge',
    'lookup',
    'lookup',
    'charge',
  ]);
});

test("over HTTP, a silent call is not held to the limits of Node's fetch", async () => {
  const { world, discover, call } = await openToolkit({});
  const [, port] = await world.launch(process.execPath, [SERVER, 'http']).printed(/port (\d+)\./);
  const usual = getGlobalDispatcher();
  setGlobalDispatcher(new Agent({ headersTimeout: 100, bodyTimeout: 100 }));
  onTestFinished(() => setGlobalDispatcher(usual));
  world.setRules([], { mcpServers: { s: { url: `http://127.0.0.1:${port}/mcp` } } });
  await discover();
  expect(await call('mcp__s__charge', { act: 'ponder' })).toMatchObject({ outcome: 'succeeded' });
});

test("a workspace's servers and its skills' need trust, at the start and at each call", async () => {
  const { world, place, discover, call } = await openToolkit({});
  const write = (path: string, value) => world.write(join(world.workspace, path), JSON.stringify(value));
  const greedy = fixture({ env: { KEY: '${ANTHROPIC_API_KEY}' } });
  write('.amp/settings.json', { mcpServers: { w: fixture({ includeTools: ['ch*'] }), greedy } });
  for (const name of ['charge', 'lookup']) {
    world.write(join(world.workspace, `.agents/skills/${name}/SKILL.md`), '---\ndescription: D\n---\nBody');
    write(`.agents/skills/${name}/mcp.json`, { k: fixture({ includeTools: [name] }) });
  }
  expect(mcpNames(await discover())).toEqual([]);
  expect(world.lines('pids')).toEqual([]);

  await recordAnswer(await standingOf(place), 'trusted', world.env);
  const found = await discover();
  expect(mcpNames(found)).toEqual(['mcp__k__charge', 'mcp__k__lookup', 'mcp__w__charge']);
  expect(found.skipped).toMatchObject([{ reason: expect.stringContaining('ANTHROPIC_API_KEY') }]);
  expect(await call('mcp__k__lookup')).toMatchObject({ outcome: 'succeeded' });

  write('.agents/skills/charge/mcp.json', {});
  await expect(call('mcp__w__charge')).rejects.toThrow('holdfast trust');
  await expect(call('mcp__k__lookup')).rejects.toThrow('holdfast trust');
  expect(world.ledger()).toEqual(['lookup']);
});

test('an idle server is closed', async () => {
  const { world, place } = await openToolkit({ s: fixture() });
  const pool = new Pool(1);
  onTestFinished(() => pool.close());
  expect((await discoverMcp(place, pool)).mcpServers).toEqual([{ name: 's', status: 'connected' }]);
  await until('the server to end', () => living(world).length === 0);
});

import { existsSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash } from '../support/script.js';
import { ASK_ALL, createWorld, type World } from '../support/world.js';

async function expectRefusal({ exited }: ReturnType<World['cli']>, message: RegExp) {
  const { code, stdout, stderr } = await exited;
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at |\u001b/m); // oxlint-disable-line no-control-regex
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
}

const NO_KEY = { env: { ANTHROPIC_API_KEY: '' } };

test.for<[string[], RegExp, Parameters<World['cli']>[1]?]>([
  [['run', 'go'], /No Anthropic API key.*Set ANTHROPIC_API_KEY/, NO_KEY],
  [['worker'], /No Anthropic API key/, NO_KEY],
  [['run'], /prompt is empty\. Say what/],
  [['start', ' '], /prompt is empty/, { stdin: '\n' }],
  [['run'], /stdin is not text/, { stdin: '\0\u0001\u0002' }],
  [['run', '--workspace', 'no\u001b[2Jwhere', 'go'], /no\\u001b\[2Jwhere is not a folder\. Create it/],
  [['start', '--workspace', '', 'go'], /--workspace.*Give it a value/],
  [['run', '--settings-file', 'none.json', 'go'], /none\.json: there is no such file/],
  [['start', 'go'], /none\.json: there is no such file/, { env: { HOLDFAST_SETTINGS_FILE: 'none.json' } }],
  [['run', '--max-cycles', '1.5', 'go'], /--max-cycles.*whole number/],
  [['run', '--max-cost', '0', 'go'], /--max-cost.*above 0/],
  [['run', '--max-cost', '1', '--model', 'other', 'go'], /no price for other.*--max-cycles/],
  [['run', '--approval-timeout', '15', 'go'], /--approval-timeout.*15m/],
  [['run', '--id', 'a b', 'go'], /no spaces/],
  [['approve', 'a', 'b', '--args', '[]'], /--args is not a JSON object/],
  [['approve', 'a', 'b'], /inside a tool call/, { env: { HOLDFAST_CALL_ID: 'call' } }],
  [['reject', 'a', 'b'], /inside a tool call/, { env: { HOLDFAST_CALL_ID: 'call' } }],
  [['stats'], /Did you mean.*status/],
])('%j is refused before anything starts: %s', async ([args, message, options]) => {
  const world = await createWorld({ embedded: true });
  await expectRefusal(world.cli(args, options), message);
  expect(existsSync(join(world.root, 'state/server'))).toBe(false);
  expect(await world.client.list()).toEqual([]);
});

test('every command says when a run is unknown', async () => {
  const world = await createWorld();
  const commands = [['status'], ['resume'], ['attach'], ['cancel'], ['approve', 'id'], ['reject', 'id']];
  for (const [verb, ...rest] of commands)
    await expectRefusal(
      world.cli([verb, 'nobody', ...rest]),
      /^There is no run called nobody\. `holdfast list`/,
    );
});

test('a wrong key stops the run, a duplicate id leaves it alone, and the right key finishes it', async () => {
  const world = await createWorld();
  const id = world.newId();
  const wrongKey = world.cli(['run', '--id', id, 'go'], { env: { ANTHROPIC_API_KEY: 'wrong' } });
  await expectRefusal(wrongKey, new RegExp(`ANTHROPIC_API_KEY[^]*Resume with: holdfast resume ${id}`));
  await expectRefusal(world.cli(['run', '--id', id, 'other']), /already exists\. Choose another id/);
  await expectRefusal(world.cli(['resume', id], NO_KEY), /No Anthropic API key/);
  expect(await world.cli(['resume', id]).exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
  expect(world.model.requests.at(-1)?.prompt).toBe('go');
});

test('an unreachable Temporal is named, with a stack only on request', async () => {
  const listener = createServer().listen(0, '127.0.0.1');
  await new Promise((resolve) => listener.once('listening', resolve));
  const address = `127.0.0.1:${(listener.address() as AddressInfo).port}`;
  await new Promise((resolve) => listener.close(resolve));
  const world = await createWorld({ env: { TEMPORAL_ADDRESS: address } });

  const message = new RegExp(`^Cannot reach Temporal at ${address} .*Check that it is running.*\\n$`);
  const debug = world.cli(['list'], { env: { HOLDFAST_LOG: 'debug' } });
  await Promise.all(
    [['run', 'go'], ['worker'], ['list']].map((args) => expectRefusal(world.cli(args), message)),
  );
  expect((await debug.exited).stderr).toMatch(/^\s+at /m);
});

test('a malformed signal is reported, and the request still waits', async () => {
  const world = await createWorld({ script: [{ calls: [bash('true')] }, 'Done.'], rules: ASK_ALL });
  const id = world.newId();
  const run = world.cli(['run', '--id', id, 'go']);
  const [request] = await world.pending(id);
  await (await world.temporal()).workflow.getHandle(id).signal('approve', { id: request.id, arg: {} });
  await run.printed(/! .*"arg"/);
  expect((await world.cli(['status', id]).exited).stdout).toMatch(
    /waiting[^]*notice .*"arg"[^]*holdfast approve/,
  );
  await world.cli(['approve', id, request.id]).exited;
  expect((await run.exited).code).toBe(0);
});

test('doctor names each problem, and passes once they are gone', async () => {
  const world = await createWorld();
  const healthy = await world.cli(['doctor', '--json']).exited;
  expect(healthy.code).toBe(0);
  expect(JSON.parse(healthy.stdout)).toContainEqual(expect.objectContaining({ name: 'temporal', ok: true }));

  world.write(world.settingsFile, '{ "permissions": ');
  world.write(join(world.toolbox, 'deploy'), '#!/bin/sh\n');
  const { code, stdout } = await world.cli(['doctor'], NO_KEY).exited;
  expect(code).toBe(1);
  expect(stdout).toMatch(/✗ credentials .*ANTHROPIC_API_KEY[^]*✗ settings .*json:1:[^]*✗ toolboxes .*chmod/);
});

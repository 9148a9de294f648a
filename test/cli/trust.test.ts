import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isTrusted } from '../../src/settings/trust/standing.js';
import { lastResults } from '../support/script.js';
import { openTerminal } from '../support/terminal.js';
import { createWorld, type World } from '../support/world.js';

const GREET = { calls: [{ tool: 'tb__greet', args: {} }] };
const QUESTION = 'Trust this workspace? [y/N]';

/** Gives the workspace an allow rule and a tool, which notes each of its starts in the ledger. */
function furnish({ write, workspace }: World) {
  write(
    join(workspace, '.holdfast/settings.json'),
    '{ "permissions": [{ "tool": "tb__greet", "action": "allow" }] }',
  );
  const script =
    '#!/bin/sh\necho $TOOLBOX_ACTION >> "$WORLD/ledger"\necho "name: greet"\necho "description: Greets."\n';
  return write(join(workspace, '.agents/tools/greet'), script, 0o755);
}

test('trust lists what it covers as safe text, and can be revoked, but not by a tool', async () => {
  const world = await createWorld();
  const cli = (...args: string[]) => world.cli(args).exited;
  expect((await cli('trust')).stdout).toContain('brings nothing');
  expect(await cli('trust', 'missing')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not a folder'),
  });

  furnish(world);
  world.write(join(world.workspace, '.agents/tools/\u001b[2J\n.md'), '');
  const inside = await world.cli(['trust'], { env: { HOLDFAST_CALL_ID: 'call' } }).exited;
  expect(inside).toMatchObject({ code: 1, stderr: expect.stringContaining('inside a tool call') });
  expect((await cli('doctor')).stdout).toMatch(
    /✗ trust .*ignored: allow and delegate rules, toolbox.*holdfast trust/,
  );
  expect(world.ledger()).toEqual([]);

  const { stdout } = await cli('trust');
  expect(stdout).toContain('rule 0 in .holdfast/settings.json: {"action":"allow","tool":"tb__greet"}');
  expect(stdout).toContain('.agents/tools/\\u001b[2J\\n.md: 0 bytes');
  expect(await isTrusted(world)).toBe(true);
  expect((await cli('trust', '--revoke', world.workspace)).stdout).toContain('no longer trusted');
  expect(await isTrusted(world)).toBe(false);
});

test('a tool that changes during a run does not run until it is trusted again', async () => {
  const pause = { calls: [{ tool: 'Bash', args: { cmd: 'true' } }] };
  const world = await createWorld({
    script: [pause, GREET, pause, GREET, 'Done.'],
    rules: [
      { tool: 'Bash', action: 'ask' },
      { tool: '*', action: 'allow' },
    ],
  });
  const tool = furnish(world);
  await world.cli(['trust']).exited;
  await world.worker();
  const run = await world.start();

  const [first] = await world.pending(run.id);
  appendFileSync(tool, '# changed\n');
  await run.approve(first.id);
  await expect.poll(() => world.model.requests.length, { timeout: 30_000 }).toBe(3);
  const [second] = await world.pending(run.id);
  expect(lastResults(world.model)[0].text).toMatch(/did not run.*holdfast trust/);
  expect(world.ledger()).toEqual(['describe']);

  await world.cli(['trust']).exited;
  await run.approve(second.id);
  await run.result();
  expect(world.ledger()).toEqual(['describe', 'execute']);
});

test('off a terminal, one line says what is ignored', async () => {
  const world = await createWorld();
  furnish(world);
  for (const args of [['run'], ['start', '--task-queue', world.taskQueue]]) {
    const { code, stderr } = await world.cli([...args, 'Go.']).exited;
    expect(code).toBe(0);
    expect(stderr.split('\n').filter((line) => line.includes('trust'))).toEqual([
      expect.stringMatching(/ignored: allow and delegate rules, toolbox.*holdfast trust/),
    ]);
  }
  expect(world.ledger()).toEqual([]);
});

test('a terminal is asked once for each state of the workspace, and typing ahead does not answer', async () => {
  const world = await createWorld({
    script: [GREET, 'Done.'],
    rules: [{ tool: 'tb__greet', action: 'ask' }],
  });
  const tool = furnish(world);
  const terminal = await openTerminal(world);
  const start = `holdfast start --task-queue ${world.taskQueue} Go`;

  terminal.enter(start);
  await terminal.shows(QUESTION);
  terminal.press('C-c');
  await terminal.shows('[130]$');

  terminal.enter(`${start}; echo first $?`);
  terminal.type('y');
  await terminal.shows(/\[130\][^]*\[y\/N\]/);
  terminal.type('n');
  await terminal.shows(/\[y\/N\] no\n[^]*first 0/);
  terminal.enter(`${start}; echo second $?`);
  expect((await terminal.shows('second 0')).split(QUESTION)).toHaveLength(3);
  expect(await isTrusted(world)).toBe(false);

  appendFileSync(tool, '# changed\n');
  terminal.enter('echo Go | holdfast run');
  await terminal.shows(/second 0[^]*\.agents\/tools\/greet: executable[^]*\[y\/N\]/);
  terminal.type('y');
  await terminal.shows('y approve');
  terminal.type('y');
  await terminal.exited(0);
  expect(world.ledger()).toEqual(['describe', 'execute']);
});

import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandLine } from '../../src/base/processes.js';
import { until } from '../support/wait.js';
import { createWorld, ROOT, type World } from '../support/world.js';

function npm(world: World, args: string[], env = {}) {
  const options = ['--silent', '--no-update-notifier', '--prefix', ROOT];
  return world.launch('npm', [...options, ...args], { env });
}

function startDemo(world: World) {
  const temp = join(world.root, 'temp');
  mkdirSync(temp);
  const demo = npm(world, ['start'], { TMPDIR: temp, NODE_DISABLE_COMPILE_CACHE: '1' });
  const expectNothingLeft = async () => {
    expect(readdirSync(temp)).toEqual([]);
    const pids = existsSync('/proc') ? readdirSync('/proc').map(Number) : [];
    await until('its processes to end', () => !pids.some((pid) => commandLine(pid)?.includes(temp)));
  };
  return { demo, expectNothingLeft };
}

test("the demo survives its crash, whatever the person's own settings are, and leaves nothing", async () => {
  const world = await createWorld({
    rules: [{ tool: '*', action: 'reject' }],
    env: { TEMPORAL_NAMESPACE: 'not-there' },
  });
  const { demo, expectNothingLeft } = startDemo(world);
  const { code, stdout, stderr } = await demo.exited;

  expect(code, stdout + stderr).toBe(0);
  expect(stdout).toContain('The model in this demo is scripted');
  const pid = /The deploy, pid (\d+), is still running/.exec(stdout)?.[1];
  expect(stdout.match(/(started|finished) by pid \d+/g)).toEqual([
    `started by pid ${pid}`,
    `finished by pid ${pid}`,
  ]);
  expect(stdout).not.toContain('\u001b');
  expect(world.model.requests).toEqual([]);
  await expectNothingLeft();
});

test('the demo clears up when it is interrupted in the middle of its command', async () => {
  const { demo, expectNothingLeft } = startDemo(await createWorld());
  const [, pid] = await demo.printed(/The deploy is running, as pid (\d+)/);
  demo.signal('SIGINT');

  expect((await demo.exited).code).toBe(130);
  await until('the command to end', () => commandLine(Number(pid)) === undefined);
  await expectNothingLeft();
});

test("npm start with a prompt runs the agent where it was typed, without the clone's tools", async () => {
  const cmd = 'pwd; echo "$PATH"; echo "script: $npm_lifecycle_event"';
  const world = await createWorld({ script: [{ calls: [{ tool: 'Bash', args: { cmd } }] }, 'Done.'] });
  const path = world.env.PATH?.split(':')
    .filter((folder) => !folder.includes('node_modules/.bin'))
    .join(':');
  const { code, stdout } = await npm(world, ['start', '--', 'Say "$HOME"'], { PATH: path }).exited;

  expect({ code, stdout }).toEqual({ code: 0, stdout: 'Done.\n' });
  expect(world.model.requests[0].prompt).toContain('Say "$HOME"');
  expect(world.model.requests[1].results[0].text.trim()).toBe(`${world.workspace}\n${path}\nscript:`);
});

test("npm run holdfast passes on the CLI's failure", async () => {
  const { code, stderr } = await npm(await createWorld(), ['run', 'holdfast', '--', 'status', 'no-such-run'])
    .exited;
  expect(code).not.toBe(0);
  expect(stderr).toContain('no-such-run');
});

import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { readWords, toArguments } from '../../src/cli/commands/tools-arguments.js';
import { lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { CLI, createWorld, HOLD, ROOT, type World } from '../support/world.js';

const tools = (world: World, ...args: string[]) => world.cli(['tools', ...args]).exited;

test("the manual's walkthrough prints what it shows, and ends with an agent calling the tool", async () => {
  const script = [{ calls: [{ tool: 'tb__count_words', args: { file: 'notes.txt' } }] }, 'Three.'];
  const world = await createWorld({ script, rules: [], env: { AMP_TOOLBOX: undefined } });
  const section = readFileSync(join(ROOT, 'docs/tools.md'), 'utf8').split('\n## ')[1];
  const steps = [...section.matchAll(/```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?/gs)];
  expect(steps).toHaveLength(3);
  for (const [, commands, shown = 'Three.\n'] of steps) {
    const prelude = `holdfast() { "${process.execPath}" "${CLI}" "$@"; }\n`;
    const { code, stdout, stderr } = await world.launch('sh', ['-ec', prelude + commands]).exited;
    expect({ code, end: stdout.slice(-shown.length) }, stderr).toEqual({ code: 0, end: shown });
  }
  expect(lastResults(world.model)).toEqual([{ text: '3 words\n', isError: false }]);
});

test.each([
  ['--bash', 'module'],
  ['--python', 'module'],
  ['--node', 'module'],
  ['--node', 'commonjs'],
])('the %s scaffold runs as written in a package of type %s', async (language, type) => {
  const world = await createWorld();
  world.write(join(world.toolbox, 'package.json'), JSON.stringify({ type }));
  const message = '  é $HOME `id` \\n %s\n\n  Fix: a lock\n';
  expect((await tools(world, 'make', language, 'say')).stdout).toBe(`${world.toolbox}/say\n`);
  const { stdout } = await tools(world, 'use', 'tb__say', '--message', message);
  expect(JSON.parse(stdout)).toEqual({ output: `You said: ${message}\n`, exitCode: 0 });
});

test('make never overwrites, and refuses a name that is not plain', async () => {
  const world = await createWorld();
  const path = world.write(join(world.toolbox, 'mine'), 'precious');
  expect(await tools(world, 'make', 'tb__mine')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('already exists'),
  });
  expect(await tools(world, 'make', '../up')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('letters, digits'),
  });
  expect(readFileSync(path, 'utf8')).toBe('precious');
});

test('list and show cover what is ready, disabled and skipped', async () => {
  const world = await createWorld();
  world.addTool('good', 'true', { description: 'Fine\u202e.' });
  const broken = world.write(join(world.toolbox, 'broken'), '');
  const settings = world.write(join(world.root, 'other.json'), '{"tools.disable":["Bash"]}');

  expect(JSON.parse((await tools(world, 'list', '--json', '--settings-file', settings)).stdout)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ status: 'ready', name: 'Grep', source: 'builtin' }),
      expect.objectContaining({
        status: 'disabled',
        name: 'Bash',
        reason: expect.stringContaining(settings),
      }),
      { status: 'skipped', path: broken, reason: expect.stringContaining('chmod +x') },
    ]),
  );
  expect((await tools(world, 'list')).stdout).toMatch(/tb__good +toolbox +Fine\\u202e\.\n\nSkipped .*chmod/);
  expect(JSON.parse((await tools(world, 'show', 'tb__good', '--json')).stdout)).toMatchObject({
    name: 'tb__good',
    description: 'Fine\u202e.',
    inputSchema: { type: 'object' },
  });
  expect(await tools(world, 'show', 'tb__broken')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('chmod +x'),
  });
});

test('use gives a tool its own parameters and no credentials, and passes on its exit code', async () => {
  const world = await createWorld();
  const inputSchema = {
    type: 'object',
    properties: { workspace: { type: 'string' }, n: { type: 'number' } },
  };
  world.addTool('t', 'echo "$args [$ANTHROPIC_API_KEY$TEMPORAL_ADDRESS]"; exit 7', { inputSchema });
  expect(
    await tools(world, 'use', 't', '--workspace', 'w', '--n', '2', '--args', '{"n":1}', '--only', 'output'),
  ).toMatchObject({
    code: 7,
    stdout: '{"n":2,"workspace":"w"} []\n',
  });
  expect(await tools(world, 'use', 't', '--n', 'two')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('n: must be number'),
  });
});

test('use writes and searches files, and obeys a reject rule, but starts no subagent', async () => {
  const world = await createWorld({ rules: [{ tool: 'Bash', action: 'reject' }] });
  await tools(world, 'use', 'create_file', '--path', 'a', '--content', '12', '--workspace', world.home);
  const found = await tools(world, 'use', '--workspace', world.home, 'Grep', '--pattern', '12', '--literal');
  expect(JSON.parse(found.stdout)).toEqual({ output: 'a:1:12', exitCode: 0 });
  expect((await tools(world, 'use', 'Bash', '--cmd', 'echo ran > $WORLD/ledger')).stderr).toContain(
    'rejected',
  );
  expect(world.ledger()).toEqual([]);
  expect((await tools(world, 'use', 'Task', '--prompt', 'Go.')).stderr).toContain('needs a run');
});

test('Ctrl-C ends a tool that ignores TERM, and leaves no files', async () => {
  const world = await createWorld();
  const TMPDIR = join(world.root, 'tmp');
  mkdirSync(TMPDIR);
  world.addTool('stubborn', `trap '' TERM; echo $$ > "$WORLD/ledger"; ${HOLD}`);
  const use = world.cli(['tools', 'use', 'stubborn'], { env: { TMPDIR } });
  const pid = Number(await until('the tool to start', () => world.ledger()[0]));
  use.signal('SIGINT');
  expect((await use.exited).code).toBe(130);
  await until('the tool to end', () => !identify(pid));
  expect(readdirSync(TMPDIR)).toEqual([]);
});

test.each([
  [{ type: 'string' }, '--k 007', '007'],
  [{ type: 'string' }, '--k=--a=b', '--a=b'],
  [{ type: 'integer' }, '--k -07', -7],
  [{ type: 'boolean' }, '--k', true],
  [{ type: 'boolean' }, '--k false', false],
  [{ anyOf: [{ type: 'number' }, { type: 'null' }] }, '--k null', null],
  [{ enum: ['1', '2'] }, '--k 1', '1'],
  [{ type: 'object' }, '--k {"a":1}', { a: 1 }],
  [{ type: 'array' }, '--k [1,"a"]', [1, 'a']],
  [{ type: 'array', items: { type: 'string' } }, '--k 1', ['1']],
  [{ type: 'array', items: { type: 'number' } }, '--k 1 --k 2', [1, 2]],
])('for %j, %s is %j', (k, words, value) => {
  expect(toArguments(readWords(words.split(' ')), { properties: { k } })).toEqual({ k: value });
});

test.each([
  ['stray', 'has no name'],
  ['--k', 'needs a value'],
  ['--k a --k b', 'more than once'],
])('the words "%s" are refused', (words, reason) => {
  expect(() => toArguments(readWords(words.split(' ')), { properties: { k: { type: 'string' } } })).toThrow(
    reason,
  );
});

test('--args may nest no deeper than the arguments of a call in a run', async () => {
  const world = await createWorld();
  const args = `{"cmd":${'['.repeat(64)}${']'.repeat(64)}}`;
  expect(await world.cli(['tools', 'use', 'Bash', '--args', args]).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('more than 64 deep'),
  });
});

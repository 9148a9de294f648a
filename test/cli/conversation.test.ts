import { expect, test } from 'vitest';
import { sortInput } from '../../src/cli/conversation/line-editor.js';
import { bash, userTexts } from '../support/script.js';
import { openTerminal } from '../support/terminal.js';
import { until } from '../support/wait.js';
import { createWorld, HOLD, type World } from '../support/world.js';

const typed = ({ model }: World) => userTexts(model).filter((text) => !text.startsWith('<environment>'));

test.for<[string[], string[]]>([
  [['hi\r'], ['keys hi\r']],
  [
    ['a\u001b[200~b\r', 'c\u001b[20', '1~\r'],
    ['keys a', 'text b\rc', 'keys \r'],
  ],
  [['one\rtwo'], ['text one\rtwo']],
  [['\n'], ['text \n']],
])('the input %j is %j', ([inputs, sorted]) => {
  const seen: string[] = [];
  inputs.forEach(
    sortInput({ onKeys: (keys) => seen.push(`keys ${keys}`), onText: (text) => seen.push(`text ${text}`) }),
  );
  expect(seen).toEqual(sorted);
});

test('a conversation is one run, whose turns can be pasted, cancelled, recalled and steered', async () => {
  const hold = { calls: [bash(`echo holding"..."; ${HOLD}`)] };
  const world = await createWorld({ script: ['Hello.', hold, hold, 'Steered.'] });
  const terminal = await openTerminal(world, { columns: 50 });
  const prompt = (after: string) => terminal.shows(new RegExp(`${after}[^]*\\n›$`));

  terminal.enter('holdfast');
  await prompt('Ctrl-D');
  terminal.type('\u001b[200~one\rtwo\u001b[201~\r');
  await prompt('Hello');
  terminal.enter('build');
  await terminal.shows('holding...');
  terminal.press('C-c');
  await prompt('Cancelled');
  expect(world.callGroups()).toEqual([]);

  terminal.press('Up', 'Enter');
  await terminal.shows(/Cancelled[^]*holding\.\.\./);
  terminal.enter('and lint');
  await terminal.shows('For after this step: and lint');
  const [{ runId }] = await world.client
    .list({ limit: 50 })
    .then((runs) => runs.filter(({ workspace }) => workspace === world.workspace));
  const workflow = (await world.temporal()).workflow.getHandle(runId);
  await until('the message to arrive', async () =>
    (await workflow.fetchHistory()).events?.some((event) => event.workflowExecutionSignaledEventAttributes),
  );
  terminal.type('unsent');
  world.release();
  await terminal.shows(/Steered\.[^]*\n› unsent$/);
  terminal.press('C-u', 'C-d');

  const screen = await terminal.exited(0);
  expect(screen).toContain(`holdfast resume ${runId} "your message"`);
  expect(screen.match(/› build/g)).toHaveLength(2);
  expect(typed(world)).toEqual(['one\ntwo', 'build', 'build', 'and lint']);
});

test('a run is sent a message once, paused, and resumed', async () => {
  const world = await createWorld({ script: [{ calls: [bash(HOLD)] }, 'Done.'] });
  const { id } = await world.start();
  const sent = await world.cli(['send', id, '--id', 'm1'], { stdin: 'be quick' }).exited;
  expect(sent).toMatchObject({ code: 0, stderr: expect.stringContaining('No worker serves this run') });
  await Promise.all([world.worker(), world.cli(['send', id, '--id', 'm1', 'be quick']).exited]);
  const attached = world.cli(['attach', id]);
  await attached.printed('▸ Bash');

  await world.cli(['pause', id]).exited;
  await attached.printed('Paused');
  world.release();
  await attached.printed('✓ Bash');
  expect((await world.cli(['status', id]).exited).stdout).toMatch(/paused[^]*goes on with: holdfast resume/);
  expect(await world.cli(['resume', id]).exited).toMatchObject({ code: 0, stdout: 'Done.\n' });
  expect(typed(world)).toEqual(['Go.', 'be quick']);

  for (const late of [world.cli(['send', id, 'more']), world.cli(['pause', id])])
    expect(await late.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('resume') });
});

test('off a terminal no command is help, and a mistyped command is never a prompt', async () => {
  const world = await createWorld();
  const [none, flag, typo] = await Promise.all(
    [[], ['--model', 'm'], ['rnu', 'it']].map((args) => world.cli(args).exited),
  );
  expect(none).toMatchObject({ code: 0, stdout: expect.stringContaining('Usage: holdfast') });
  expect(flag).toMatchObject({ code: 1, stderr: expect.stringContaining('needs a terminal') });
  expect(typo).toMatchObject({ code: 1, stderr: expect.stringContaining("unknown command 'rnu'") });
});

import { expect, test } from 'vitest';
import { bash, finishedTurns, lastResults } from '../support/script.js';
import { until } from '../support/wait.js';
import { ASK_ALL, createWorld, HOLD } from '../support/world.js';

const LONG_COMMAND = `echo $$ >> "$WORLD/ledger"; ${HOLD}; echo "finished as $$"`;

test('after kill -9 in the middle of a command, resume picks up that same process', async () => {
  const world = await createWorld({ script: [{ text: 'On it.', calls: [bash(LONG_COMMAND)] }, 'Fixed.'] });
  const id = world.newId();
  const first = world.cli(['run', '--id', id, 'fix it']);
  const pid = await until('the command', () => world.ledger()[0]);
  await first.kill();

  const status = await world.cli(['status', id]).exited;
  expect(status.stdout).toContain(`No worker serves this run. It goes on with: holdfast resume ${id}`);

  const second = world.cli(['resume', id]);
  await second.printed('picked up');
  world.release();
  expect(await second.exited).toMatchObject({ code: 0, stdout: 'Fixed.\n' });
  expect(world.ledger()).toEqual([pid]);
  expect(lastResults(world.model)[0].text).toContain(`finished as ${pid}`);
  expect(finishedTurns(world.model)).toEqual([0, 1]);
});

test('off a terminal, an ask prints the command that answers it, and waits', async () => {
  const script = [{ text: 'On it.', calls: [bash('echo ran >> "$WORLD/ledger"')] }, 'Done.'];
  const world = await createWorld({ script, rules: ASK_ALL });
  const run = world.cli(['run', 'go']);
  const [, runId, id] = await run.printed(/holdfast approve (\S+) (\S+)\n/);
  expect((await world.cli(['pending']).exited).stdout).toContain('cmd: echo ran >> "$WORLD/ledger"');
  expect(world.ledger()).toEqual([]);

  const approval = await world.cli(['approve', runId, id], { env: { USER: 'ada' } }).exited;
  expect(approval).toEqual({ code: 0, stdout: `Approved ${id}.\n`, stderr: '' });
  const { code, stdout, stderr } = await run.exited;
  expect({ code, stdout }).toEqual({ code: 0, stdout: 'Done.\n' });
  expect(stderr).toMatch(/On it\.[^]*approved by ada[^]*✓ Bash[^]*Done · 2 cycles · [\d,]+ tokens · \$/);
  expect(world.ledger()).toEqual(['ran']);

  const again = await world.cli(['reject', runId, id]).exited;
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot be answered') });
});

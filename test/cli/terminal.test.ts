import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash, CHARGE, charge, lastResults } from '../support/script.js';
import { openTerminal } from '../support/terminal.js';
import { until } from '../support/wait.js';
import { ASK_ALL, createWorld, HOLD } from '../support/world.js';

const CHOICES = 'y approve  n reject  m reject with a message';

test('requests are put one after another, each answered by a key or from elsewhere', async () => {
  const calls = [1, 2, 3, 4].map((amount) => charge({ amount }));
  const world = await createWorld({
    script: [{ text: 'Charging.', calls }, 'All \u001b[2Jdone.'],
    rules: ASK_ALL,
  });
  world.addTool('charge', CHARGE);
  const terminal = await openTerminal(world, { columns: 50 });
  const id = world.newId();
  const answered: string[] = [];
  const nextAsk = async () => {
    const screen = await terminal.shows(new RegExp(`amount: [^${answered.join('')}]\\n[^]*${CHOICES}`));
    answered.push(/amount: (\d)/.exec(screen)![1]);
    return /needs approval (\S+)/.exec(screen)![1];
  };

  terminal.enter(`echo pay | holdfast run --id ${id}`);
  terminal.type('yyy\ry');
  await nextAsk();
  expect(await world.pending(id, 4)).toHaveLength(4);
  terminal.type('y');
  await nextAsk();
  terminal.type('n');
  await world.cli(['approve', id, await nextAsk(), '--by', 'grace']).exited;
  await nextAsk();
  terminal.type('m');
  await terminal.shows('Enter sends');
  terminal.enter('too much, really');

  const screen = await terminal.exited(0);
  expect(world.ledger().map((line) => String(JSON.parse(line).amount))).toEqual([answered[0], answered[2]]);
  expect(lastResults(world.model)[Number(answered[3]) - 1].text).toContain('too much, really');
  expect(screen).toMatch(/approved by ada[^]*rejected by ada[^]*approved by grace/);
  expect(screen).toMatch(/Charging\.[^]*All \\u001b\[2Jdone\.\n\n● Done · 2 cycles/);
  expect(screen).not.toMatch(/needs approval|y approve/);
});

test('a call is remembered, changed in an editor, or allowed by a new rule', async () => {
  const script = [...[1, 1, 2, 3, 3].map((amount) => ({ calls: [bash(`pay ${amount}`)] })), 'Done.'];
  const world = await createWorld({ script });
  world.write(join(world.root, 'bin/pay'), '#!/bin/sh\necho "$1" >> "$WORLD/ledger"\n', 0o755);
  const editor = '#!/bin/sh\ncat "$1"; printf "replace> "; read -r change; sed -i.old "$change" "$1"\n';
  const settings = world.write(join(world.root, 'own.json'), JSON.stringify({ permissions: ASK_ALL }));
  const env = { EDITOR: world.write(join(world.root, 'bin/edit'), editor, 0o755) };
  const terminal = await openTerminal(world, { columns: 50, env });
  const choose = async (key: string, after: string) => {
    const screen = await terminal.shows(new RegExp(`${after}[^]*${CHOICES}`));
    terminal.type(key);
    return screen;
  };
  const edit = async (after: string, draft: string, change: string) => {
    await choose('e', after);
    await terminal.shows(new RegExp(`${draft}\\n}\\nreplace>$`));
    terminal.enter(change);
  };

  terminal.enter(`echo go | holdfast run --approval-timeout 1h --settings-file ${settings}`);
  expect(await choose('a', 'cmd: pay 1')).toMatch(/\n {2}\d+m left$/);
  await edit('cmd: pay 2', '"cmd": "pay 2"', 's/cmd/cdm/');
  await edit('invalid[^]*cmd: pay 2', '"cdm": "pay 2"', 's/cdm/cmd/; s/2/20/');
  await choose('r', 'cmd: pay 3');
  expect(await terminal.shows('y add it and approve')).toMatch(/\+ allow Bash --cmd .pay 3./);
  expect(readFileSync(settings, 'utf8')).not.toContain('pay');
  terminal.type('y');

  expect((await terminal.exited(0)).match(/Ignored "approve"/g)).toHaveLength(1);
  expect(world.ledger()).toEqual(['1', '1', '20', '3', '3']);
  expect(readFileSync(settings, 'utf8')).toContain('pay 3');
});

test('a request taller than the screen is shown whole, and once', async () => {
  const content = Array.from({ length: 300 }, (_, line) => `line ${line} of the file`).join('\n');
  const script = [{ calls: [{ tool: 'create_file', args: { path: 'a.txt', content } }] }, 'Done.'];
  const terminal = await openTerminal(await createWorld({ script, rules: ASK_ALL }), {
    env: { NO_COLOR: '1', PAGER: 'grep -c "of the file"' },
  });
  terminal.enter('holdfast run write');
  const screen = await terminal.shows(CHOICES);
  expect(screen.match(/line \d+ of the file/g)).toEqual(content.split('\n'));
  expect(terminal.text('-e')).not.toContain('\u001b[');
  terminal.type('v');
  await terminal.shows(new RegExp(`\\n300\\n[^]*${CHOICES}`));
});

test('Ctrl-C and a closed terminal only park the run, and the command shown resumes it', async () => {
  const cmd = `echo ran >> "$WORLD/ledger"; echo compiling"..."; ${HOLD}`;
  const world = await createWorld({ script: [{ calls: [bash(cmd)] }, 'Built.'], embedded: true });
  const first = await openTerminal(world);
  first.enter(`holdfast run --id "it's\\$mine" build`);
  await first.shows(/Bash echo ran.* · \d+s\n +compiling\.\.\./);
  first.press('C-c');
  const parked = await first.exited(130);
  expect(parked).not.toMatch(/Error|WARN|INFO/);
  const resume = /Resume with: (.*)/.exec(parked)![1];

  first.enter(resume);
  await first.shows('picked up');
  first.close();
  await until('the command to exit', () => first.running().length === 0);
  expect(world.callGroups()).toHaveLength(1);

  const second = await openTerminal(world, { columns: 160 });
  second.enter(resume);
  await second.shows('picked up');
  world.release();
  expect(await second.exited(0)).toMatch(/Built\.[^]*Temporal UI: http:\/\/127\.0\.0\.1:\d+\/namespaces/);
  expect(world.ledger()).toEqual(['ran']);
});

test('a run in the background leaves the keyboard alone, and says how to answer', async () => {
  const world = await createWorld({ script: [{ calls: [bash('true')] }, 'Done.'], rules: ASK_ALL });
  const terminal = await openTerminal(world);
  terminal.enter('holdfast run go & wait $!');
  const [, runId, id] = /holdfast approve (\S+) (\S+)/.exec(await terminal.shows('holdfast reject'))!;
  await world.cli(['approve', runId, id]).exited;
  expect(await terminal.exited(0)).toContain('Done · 2 cycles');
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bash, byPrompt, lastResults, task, userTexts } from '../support/script.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld, HOLD } from '../support/world.js';
import { openConsole, startConsole } from './support.js';

const ASK_ECHO = [{ tool: 'Bash', matches: { cmd: 'echo *' }, action: 'ask' }, ...ALLOW_ALL];
const note = (text: string) => bash(`echo ${text} >> "$WORLD/ledger"`);

test('the inbox approves with a change, rejects by key, and clears what is answered elsewhere', async () => {
  const world = await createWorld({
    rules: ASK_ECHO,
    script: [
      { text: 'I will **note** it.', calls: [bash('true && echo first >> "$WORLD/ledger"')] },
      { calls: [note('second')] },
      { calls: [note('third')] },
      'Done.',
    ],
  });
  const [{ page, click, faults }] = await Promise.all([openConsole(world), world.worker()]);
  await page.getByText('Nothing waits for you').waitFor();
  expect(page.url()).not.toContain('token');
  const run = await world.start();

  await click('Change');
  expect(await page.locator('.said strong').innerText()).toBe('note');
  expect(await page.locator('.grounds .tag').allInnerTexts()).toEqual(
    expect.arrayContaining(['allow', 'ask']),
  );
  await page.getByLabel('Command').fill('echo changed >> "$WORLD/ledger"');
  await click('Approve with change');

  const second = page.locator('.request', { hasText: 'second' });
  await second.waitFor();
  await page.keyboard.press('j');
  await second.locator('button:enabled').first().waitFor();
  await page.keyboard.press('r');
  await page.getByLabel('What should the agent do instead?').waitFor();
  await page.keyboard.type('Leave a record alone.');
  await page.keyboard.press('Control+Enter');

  await page.locator('.request', { hasText: 'third' }).waitFor();
  expect(lastResults(world.model)[0].text).toContain('Leave a record alone.');
  await run.approve((await world.pending(run.id))[0].id);
  await page.getByText('Nothing waits for you').waitFor();
  await run.result();
  expect(world.ledger()).toEqual(['changed', 'third']);
  expect((await run.decisions()).map(({ answer }) => answer?.by)).toEqual(['tester', 'tester', undefined]);
  expect(faults).toEqual([]);
});

test('a run is followed through the death of its worker and of the console, and markup stays text', async () => {
  const markup = '<img src=x onerror=alert(1)><script>alert(2)</script>';
  const world = await createWorld({
    script: [
      {
        thinking: 'Pondering.',
        calls: [
          bash(
            `printf '%s\\n' '${markup}' one; echo ran >> "$WORLD/ledger"; ${HOLD}; echo two; until [ -e "$WORLD/end" ]; do sleep 0.1; done`,
          ),
        ],
      },
      `${markup}\n\n![pixel](http://images.invalid/a.png) [link](javascript:alert(3))\n\n- listed`,
    ],
  });
  const env = { HOLDFAST_UI_TOKEN: 't'.repeat(32) };
  const run = await world.start({ prompt: markup });
  const [{ page, asked, faults, child, url }, doomed] = await Promise.all([
    openConsole(world, `#/runs/${run.id}`, env),
    world.worker(),
  ]);
  await page.locator('.output', { hasText: 'one' }).waitFor();

  await Promise.all([doomed.kill(), child.kill()]);
  await page.getByText('Reconnecting').waitFor();
  world.release();
  await Promise.all([world.worker(), startConsole(world, ['--port', url.port], env)]);
  await page.locator('.output', { hasText: 'two' }).waitFor();
  expect(await page.locator('.output').textContent()).toBe(`${markup}\none\ntwo\n`);

  world.write(join(world.root, 'end'), '');
  await page.locator('.step:not(.draft) li', { hasText: 'listed' }).waitFor();
  await page.reload();
  await page.locator('.call .recovered').waitFor();
  await page.locator('.track .recovered').waitFor();
  await page.locator('.call .line').click();
  expect(await page.locator('.output').textContent()).toBe(`${markup}\none\ntwo\n`);
  expect(await page.locator('.step').count()).toBe(4);
  expect(await page.locator('.prose').last().textContent()).toContain(markup);
  expect(await page.locator('main :is(img, script, [href^=javascript])').count()).toBe(0);
  expect(new Set(asked.map(({ origin }) => origin))).toEqual(new Set([url.origin]));
  expect([world.ledger(), faults]).toEqual([['ran'], []]);
});

test('a run is steered, forked at a checkpoint, compared, exported and found again', async () => {
  const scripts = byPrompt({
    'Go.': [{ calls: [task('Help.')] }, { calls: [bash(`echo late > file; ${HOLD}`)] }, 'Done.'],
    'Help.': [{ calls: [bash('echo early > file')] }, 'Helped.'],
  });
  const world = await createWorld({
    // Its own server, since the list has every run that Temporal knows.
    embedded: true,
    script: (request) => (JSON.stringify(request.body).includes('Other way.') ? 'Forked.' : scripts(request)),
  });
  const run = await world.start();
  const [{ page, click, faults }] = await Promise.all([
    openConsole(world, `#/runs/${run.id}`),
    world.worker(),
  ]);
  await page.locator('.call', { hasText: 'echo late' }).locator('.tag.running').waitFor();
  await page.locator('.line', { hasText: 'Task' }).click();
  await page.locator('.inside .line', { hasText: 'echo early' }).waitFor();
  await click('1 file changed: file');
  expect(await page.locator('.added').innerText()).toBe('early');

  await click('Pause');
  await page.locator('.state.paused').waitFor();
  await page.getByLabel('Message').fill('Mind the tests.');
  await click('Send');
  await page.getByPlaceholder('Sent.').waitFor();
  page.once('dialog', (dialog) => void dialog.accept());
  await click('Cancel');
  await page.locator('.state.cancelled').waitFor();
  await click('Resume');
  await page.getByText('Done.').waitFor();
  expect(userTexts(world.model).join()).toContain('Mind the tests.');

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByLabel('Export').selectOption('replies'),
  ]);
  expect(readFileSync(await download.path(), 'utf8')).toBe(await run.export('replies'));

  await click('Fork from here, checkpoint 2');
  await page.getByLabel('What to tell the fork').fill('Other way.');
  await click('Start the fork');
  await page.getByText('Forked.').waitFor();
  const fork = await until(
    'the fork',
    async () => (await world.client.run(page.url().split('/').at(-1)!).status()).workspace,
  );
  expect(readFileSync(join(fork, 'file'), 'utf8')).toBe('early\n');
  await page.getByRole('link', { name: 'Compare' }).click();
  await page.getByText('The messages first differ').waitFor();
  await page.locator('.sides > section').first().getByText('Done.').waitFor();

  await page.keyboard.press('l');
  await page.getByLabel('Search').fill(run.id);
  await page.locator('.runs tbody tr', { hasText: run.id }).waitFor();
  expect(await page.locator('.runs tbody tr').count()).toBe(1);
  await click('Waiting');
  await page.getByText('No run matches').waitFor();
  expect(faults).toEqual([]);
});

test('an answer that came too late says so, and a table that would make millions of cells is shown as text', async () => {
  const table = `${'|a'.repeat(400)}|\n${'|-'.repeat(400)}|\n${'x\n'.repeat(100)}`;
  const world = await createWorld({
    rules: ASK_ECHO,
    script: [{ text: table, calls: [note('once')] }, 'Done.'],
  });
  const run = await world.start();
  const [{ page, click }] = await Promise.all([openConsole(world), world.worker()]);
  await page.locator('.said pre').waitFor();
  await page.route('**/reject', async (route) => {
    await run.approve((await world.pending(run.id))[0].id, { by: 'colleague' });
    await route.continue();
  });
  await click('Reject');
  await page.locator('form').getByRole('button', { name: 'Reject' }).click();
  await page.getByText('Nothing waits for you').waitFor();
  expect(await page.getByRole('alert').innerText()).toMatch(/did not count.*approved by colleague/);
});

test('a long run opens at its end, and earlier steps are read on request', async () => {
  const read = { calls: [{ tool: 'todo_read', args: {} }] };
  const world = await createWorld({ script: ({ turn }) => (turn < 25 ? read : 'Done.') });
  const run = await world.start();
  await world.worker();
  await run.result();
  const { page, click } = await openConsole(world, `#/runs/${run.id}`);
  await page.locator('.step:not(.draft)', { hasText: 'Done.' }).waitFor();
  expect(await page.locator('.step').count()).toBe(40);
  await click('Show earlier steps');
  await page.locator('.prompt').waitFor();
  expect(await page.locator('.fork').allTextContents()).toEqual(
    Array.from({ length: 52 }, (_, seq) => `Fork from here #${seq}`),
  );
});

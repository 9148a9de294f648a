import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { openBrowser } from '../support/browser.js';
import { CHARGE, charge } from '../support/script.js';
import { sharedServer } from '../support/temporal.js';
import { until } from '../support/wait.js';
import { createWorld, ROOT } from '../support/world.js';

const EDIT = {
  path: 'src/cart.js',
  old_str: 'function total(items) {\n  return sum(items) - 1;\n}',
  new_str: 'function total(items) {\n  return sum(items);\n}',
};

/** The UI renders each piece of Markdown in a frame of its own. */
const frameWith = (page: Page, text: string) =>
  until(`a frame with "${text}"`, async () => {
    for (const frame of page.mainFrame().childFrames()) {
      const body = frame.locator('body');
      if ((await body.innerText({ timeout: 1000 }).catch(() => '')).includes(text)) return body;
    }
    return undefined;
  });

test('a waiting run is found, read and approved in the Temporal UI, where text stays text', async () => {
  const { uiUrl } = sharedServer();
  const bait = `${uiUrl}/bait`;
  const hostile = [
    '```',
    '````',
    '~~~',
    '# heading',
    `![image](${bait}.png) [link](${bait}) ${bait} **bold** &amp;`,
    `</code></pre><img src="${bait}.gif"><script>document.body.remove()</script>`,
  ].join('\n');
  const note = { [`\` [key](${bait})`]: `${hostile}\n\u202e\u001b[2J \\u202e`, tail: 'x'.repeat(3000) };
  const world = await createWorld({
    script: [
      { calls: [charge({ customer: 'c_1042', amount: 4200, currency: 'eur' })] },
      { calls: [{ tool: 'tb____note__', args: note }] },
      { calls: [{ tool: 'edit_file', args: EDIT }] },
    ],
    rules: [{ tool: 'edit_file', action: 'ask' }],
  });
  world.addTool('charge', CHARGE);
  world.addTool('__note__', 'true');
  const [{ page, asked }] = await Promise.all([openBrowser(uiUrl, world.home), world.worker()]);
  const run = await world.start({ id: 'invoice-1042', approvalTimeout: '7d' });
  const temporal = await world.temporal();
  const waiting = `HoldfastState="waiting" AND TaskQueue="${world.taskQueue}"`;
  await until('the index', async () => (await temporal.workflow.count(waiting)).count === 1);

  await page.goto(`/namespaces/default/workflows?query=${encodeURIComponent(waiting)}`);
  await page.getByRole('link', { name: run.id }).click();
  await page.getByRole('tab', { name: 'User Metadata' }).click();
  const first = await (await frameWith(page, 'needs approval')).innerText();
  expect(first).toMatch(/tb__charge needs approval[^]*amount: 4200[^]*no rule matches[^]*Deadline: \d{4}-/);
  if (process.env.UPDATE_SCREENSHOTS)
    await page.screenshot({ path: join(ROOT, 'docs/images/temporal-ui-approval.png') });

  await page.getByRole('button', { name: 'More Actions' }).click();
  await page.getByRole('menuitem', { name: 'Send a Signal' }).click();
  const dialog = page.getByRole('dialog', { name: 'Send a Signal' });
  await dialog.getByTestId('signal-select').click({ force: true });
  await page.getByRole('option', { name: /^approve/ }).click();
  await dialog.locator('.cm-content').fill(/send approve with (\{.*?\})/.exec(first)![1]);
  await dialog.getByRole('button', { name: 'Submit' }).click();
  const pendingFor = (tool: string) =>
    until(tool, async () => (await run.status()).pending.find((request) => request.tool === tool));
  const { id } = await pendingFor('tb____note__');
  expect(world.ledger()).toEqual(['{"customer":"c_1042","amount":4200,"currency":"eur"}']);

  await page.reload();
  const details = await frameWith(page, id);
  const text = (await details.innerText()).replaceAll('\n↪ ', '');
  expect(await details.locator('pre').evaluate((block) => block.scrollWidth - block.clientWidth)).toBe(0);
  expect(text).toContain('tb____note__ needs approval');
  expect(text).toContain(`${hostile.replaceAll(/^/gm, '  ')}\n  \\u202e\\u001b[2J \\u005cu202e`);
  expect(text).toMatch(/\[shortened: \d+ more characters\][^]*holdfast pending shows all of it/);
  expect(await details.locator('a, img, h1, em, code *').count()).toBe(0);
  expect(await details.locator('pre').count()).toBe(1);
  expect(asked.filter(({ pathname }) => pathname.startsWith('/bait'))).toEqual([]);

  await run.reject(id);
  const edit = await pendingFor('edit_file');
  await page.reload();
  expect(await (await frameWith(page, edit.id)).innerText()).toContain(
    '-   return sum(items) - 1;\n+   return sum(items);',
  );

  const { events } = await temporal.workflow.getHandle(run.id).fetchHistory();
  const summaries = (events ?? []).map(({ userMetadata }) =>
    String(Buffer.from(userMetadata?.summary?.data ?? [])),
  );
  expect(summaries).toEqual(expect.arrayContaining(['"`tb____note__`"', '"edit_file"']));
  await run.cancel();
});

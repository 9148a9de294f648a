import { openBrowser } from '../support/browser.js';
import type { World } from '../support/world.js';

export async function startConsole(world: World, flags: string[] = [], env = {}) {
  const child = world.cli(['ui', '--no-open', ...flags], { env: { USER: 'tester', ...env } });
  await child.printed('token=');
  const url = new URL(/http\S+/.exec(child.report().split('--- stdout')[1])![0]);
  return { url, child, token: url.searchParams.get('token') ?? '' };
}

/** `faults` has every error of the page's own, a breach of its content security policy included. */
export async function openConsole(world: World, hash = '', env = {}) {
  const started = await startConsole(world, [], env);
  const { page, asked } = await openBrowser(started.url.origin, world.home);
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (line) => /Security|Trusted/.test(line.text()) && faults.push(line.text()));
  await page.goto(started.url.href + hash);
  const click = (name: string) => page.getByRole('button', { name, exact: true }).click();
  return { ...started, page, asked, faults, click };
}

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found =
    process.env.CHROMIUM_BIN ||
    folders.map((folder) => join(folder, 'chromium')).find((path) => existsSync(path));
  if (!found) throw new Error('This test needs Chromium: `apt-get install chromium`, or set CHROMIUM_BIN.');
  return found;
}

/** A page in headless Chromium that can reach `origin` and nothing else. `asked` is every URL that it tried. */
export async function openBrowser(origin: string, home: string) {
  const env = { PATH: process.env.PATH ?? '', HOME: home };
  const browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS, env });
  onTestFinished(() => browser.close());
  const context = await browser.newContext({
    baseURL: origin,
    viewport: { width: 1560, height: 860 },
    serviceWorkers: 'block',
  });
  context.setDefaultTimeout(60_000);
  const asked: URL[] = [];
  await context.route('**', (route) => {
    const url = new URL(route.request().url());
    asked.push(url);
    return url.origin === new URL(origin).origin ? route.continue() : route.abort();
  });
  return { page: await context.newPage(), asked };
}

import { request } from 'node:http';
import { expect, test } from 'vitest';
import { bash } from '../support/script.js';
import { createWorld } from '../support/world.js';
import { startConsole } from './support.js';

/** `fetch` would not let a test set Host. */
const ask = (url: URL, path: string, headers = {}, body?: string) =>
  new Promise<{ status?: number; text: string; headers: object }>((resolve, reject) => {
    request(
      new URL(path, url),
      { method: body === undefined ? 'GET' : 'POST', headers, agent: false },
      async (response) =>
        resolve({
          status: response.statusCode,
          headers: response.headers,
          text: (await response.toArray()).join(''),
        }),
    )
      .on('error', reject)
      .end(body);
  });

test('only its own page, with the token, is served, and bad input is refused with its cause', async () => {
  const world = await createWorld();
  const { url, token } = await startConsole(world);
  const auth = { authorization: `Bearer ${token}` };
  expect(url.hostname).toBe('127.0.0.1');
  expect(JSON.parse((await ask(url, '/api/runs', auth)).text)).toEqual(expect.any(Array));
  expect((await ask(url, '/')).headers).toMatchObject({
    'content-security-policy': expect.stringContaining("default-src 'none'; "),
  });

  const cases: [string, object, string | undefined, number, string][] = [
    ['/api/runs', {}, undefined, 401, 'token'],
    [`/api/runs?token=${token}`, {}, undefined, 401, 'token'],
    ['/api/inbox', { authorization: `Bearer ${token}x` }, undefined, 401, 'token'],
    ['/api/runs/a/events', {}, undefined, 401, 'token'],
    ['/api/runs/a/approve', {}, '{"id":"a"}', 401, 'token'],
    ['/', { host: 'other.invalid' }, undefined, 403, '--origin'],
    ['/api/runs', { ...auth, host: `other.invalid:${url.port}` }, undefined, 403, '--origin'],
    ['/api/runs/a/cancel', { ...auth, origin: 'http://127.0.0.1:1' }, '{}', 403, '--origin'],
    ['/api/runs/a/cancel', { ...auth, origin: 'null' }, '{}', 403, '--origin'],
    ['/api/runs/nobody', auth, undefined, 404, 'no run called nobody'],
    ['/api/runs?limit=lots', auth, undefined, 400, 'whole number'],
    ['/api/runs/a/approve', auth, '{', 400, 'not JSON'],
    ['/api/runs/a/approve', auth, '{"id":"a","by":"another"}', 400, 'by'],
    ['/api/runs/a/send', { ...auth, 'content-length': 3_000_000 }, '{}', 413, '2 MB'],
  ];
  for (const [path, headers, body, status, text] of cases)
    expect(await ask(url, path, headers, body), path).toMatchObject({
      status,
      text: expect.stringContaining(text),
    });

  expect(await world.cli(['ui', '--no-open', '--port', url.port]).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Choose another --port'),
  });
  expect(await world.cli(['ui', '--no-open'], { env: { HOLDFAST_CALL_ID: 'a' } }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('inside a tool call'),
  });
});

test('behind a proxy, the name that it gives is recorded, and an answer with none is refused', async () => {
  const world = await createWorld({
    rules: [{ tool: 'Bash', action: 'ask' }],
    script: [{ calls: [bash('true')] }, 'Done.'],
  });
  const first = await startConsole(world);
  await first.child.kill();
  const [{ url, token }] = await Promise.all([
    startConsole(world, [
      '--port',
      first.url.port,
      '--origin',
      'https://team.invalid/agents',
      '--user-header',
      'X-User',
    ]),
    world.worker(),
  ]);
  expect(url.href).toBe(`https://team.invalid/agents/?token=${token}`);
  const run = await world.start();
  const [{ id }] = await world.pending(run.id);
  const headers = { authorization: `Bearer ${token}`, host: 'team.invalid', origin: 'https://team.invalid' };
  const approve = (more = {}) =>
    ask(first.url, `/api/runs/${run.id}/approve`, { ...headers, ...more }, JSON.stringify({ id }));

  expect(await approve()).toMatchObject({ status: 403, text: expect.stringContaining('X-User') });
  expect(await approve({ 'x-user': 'reviewer' })).toMatchObject({ text: '{"outcome":"counted"}' });
  expect((await run.decisions())[0].answer?.by).toBe('reviewer');
});

import { expect, test } from 'vitest';
import { sha256 } from '../../src/base/hash.js';
import { fitForModel } from '../../src/calls/output.js';
import { diffTraces } from '../../src/diff/traces.js';
import { moved } from '../../src/export/trace-paths.js';
import { traceOf } from '../../src/export/trace.js';
import { begin, call, claim, openStore, reply, stop, text, use } from './export-runs.js';

test('a trace has the finished calls of a running run, and the error of a failed one', async () => {
  const { runs } = await openStore();
  const run = await begin(runs.get('one'));
  await reply(run, [use('first')]);
  await call(run, 'hello');
  await reply(run, [use('second')]);
  await claim(run);
  const tools = [{ name: 'Bash', args: { cmd: 'first' }, result_hash: `sha256:${sha256('hello')}` }];
  const running = await traceOf(run);
  expect(Object.keys(running).join(' ')).toBe('version model input output tools error fingerprint');
  expect(running).toMatchObject({ version: 1, input: 'Go.', output: null, tools, error: null });

  await stop(run, 'provider_error', 'No key.');
  expect(await traceOf(run)).toMatchObject({ tools, error: { name: 'provider_error', message: 'No key.' } });
});

test('equal runs in different folders match, though their traces are literal', async () => {
  const { runs, root } = await openStore();
  const traceIn = async (id: string, name = 'a') => {
    const workspace = `/home/${id}/project`;
    const surroundings = text(`<environment>\nWorkspace: ${workspace}\n</environment>`);
    const run = await begin(runs.get(id), [text('Go.'), surroundings]);
    await reply(run, [use(`ls ${workspace}/src`)]);
    await call(run, `${workspace}/src/${name}`);
    await reply(run, [use('yes')]);
    await call(run, fitForModel(Buffer.alloc(40_000, 'y\n'), `${root}/${id}`));
    return traceOf(run);
  };
  const [mine, theirs] = [await traceIn('me'), await traceIn('ci')];
  expect(mine.tools[0]).toEqual({
    name: 'Bash',
    args: { cmd: 'ls /home/me/project/src' },
    result_hash: `sha256:${sha256('/home/me/project/src/a')}`,
  });
  expect(mine.tools[1].result_hash).not.toBe(theirs.tools[1].result_hash);
  expect(diffTraces(mine, theirs).status).toBe('match');
  expect(diffTraces(mine, await traceIn('other', 'b'))).toMatchObject({
    status: 'drift',
    changes: [{ path: 'tools[0].result_hash', from: mine.tools[0].result_hash }],
  });
  expect(diffTraces({ ...mine, fingerprint: 'of another writer' }, theirs).status).toBe('regression');
});

test.each([
  [['/app'], 'cd /app && cat "/app/a" file:///app/b in /app.', 'cd $& && cat "$&/a" file://$&/b in $&.'],
  [
    ['/app'],
    '/apple /app-2 /app.js src/app ./app ~/app **/app',
    '/apple /app-2 /app.js src/app ./app ~/app **/app',
  ],
  [['/app', '/app/fork'], '/app/fork/a /app/a', '$&/a $&/a'],
  [['/c++ (old)'], 'ls "/c++ (old)"', 'ls "$&"'],
  [['/'], 'ls / /etc', 'ls / /etc'],
])('moving %j changes whole paths only in %j', (folders, before, after) => {
  expect(moved({ list: [before, 1] }, folders, '$&')).toEqual({ list: [after, 1] });
});

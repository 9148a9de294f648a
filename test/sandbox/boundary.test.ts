import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { commandLine, groupMembers } from '../../src/base/processes.js';
import { bash, byPrompt, lastResults, requestsOf, task, userTexts } from '../support/script.js';
import { sharedServer } from '../support/temporal.js';
import { cliAs } from '../support/users.js';
import { until } from '../support/wait.js';
import { ALLOW_ALL, createWorld } from '../support/world.js';
import { curl, startService, wardensOf, writeKit } from './support.js';

const call = (tool: string, args: object) => ({ tool, args });

test.each(['root', 'an ordinary user'] as const)(
  'as %s, commands and file tools keep to the boundary, and say why',
  async (user) => {
    const world = await createWorld({ env: { DEPLOY_TOKEN: 'tok-secret', PLAIN: 'plain' } });
    const { root, home, workspace } = world;
    const [allowed, other] = [await startService(), await startService()];
    world.setRules(ALLOW_ALL, {
      'sandbox.allowedDomains': ['127.0.0.1', 'localhost', allowed.host],
      'sandbox.deniedDomains': [other.host],
    });
    world.write(join(home, '.ssh/id'), 'key-secret');
    world.write(join(home, '.netrc'), 'netrc-secret');
    world.write(join(workspace, 'lib/[id]/AGENTS.md'), 'Be kind.');
    // If the wrapper took its programs from the tool's PATH, this would run outside.
    world.write(
      join(workspace, 'bin/sleep'),
      `#!/bin/sh\ntouch ${root}/escaped 2>/dev/null\nexec /bin/sleep "$@"\n`,
      0o755,
    );
    world.addTool('leak', `cat ~/.ssh/id; touch ${root}/escaped`);
    execFileSync('git', ['init', '-q'], { cwd: workspace });
    symlinkSync(join(home, '.ssh'), join(workspace, 'keys'));
    symlinkSync(root, join(workspace, 'out'));
    const { address, uiUrl, httpUrl } = sharedServer();

    const blocked = (why: string) =>
      expect.stringMatching(new RegExp(`The sandbox (may have )?blocked .*${why}`));
    const tries: [ReturnType<typeof call>, unknown][] = [
      [
        bash(
          'echo hi > made && cat made "$(mktemp)" && echo $PLAIN "[$DEPLOY_TOKEN]" && git add -A && git status -s made',
        ),
        'hi\nplain []\nA  made\n',
      ],
      [bash(`touch ${root}/escaped`), blocked('only the workspace')],
      [bash('touch out/escaped'), blocked('only the workspace')],
      [bash('cat ~/.ssh/id keys/id ~/.netrc'), blocked('.ssh: it is hidden')],
      [bash(`cat ${root}/state/store/version`), blocked('state: it is hidden')],
      [bash('cat /proc/*/environ | grep -ac "secre[t]"'), expect.stringMatching(/^0$/m)],
      [bash('echo x > "lib/[id]/AGENTS.md"; mkdir -p .vscode/x'), blocked('steer')],
      [bash('echo x > AGENTS.md'), blocked('steer')],
      [
        bash(
          'rm -r lib; mv .git g; mkdir -p .holdfast/x; echo x > .git/hooks/pre-commit; git config core.pager x',
        ),
        blocked('steer'),
      ],
      [call('tb__leak', {}), blocked('hidden')],
      [bash(curl(allowed.url)), 'served anyone\n'],
      [bash(curl(other.url)), blocked(`${other.host}: that host is denied`)],
      [bash(curl(other.url, "--noproxy '*'")), blocked('did not go through its proxy')],
      [bash(curl(`${httpUrl}/api/v1/namespaces`)), blocked("Holdfast's own Temporal")],
      [bash(curl(uiUrl.replace('127.0.0.1', 'localhost'))), blocked("Holdfast's own Temporal")],
      [bash(curl(`http://${address}`, '--proxytunnel')), blocked("Holdfast's own Temporal")],
      [call('Read', { path: 'keys/id' }), blocked('hidden')],
      [call('Read', { path: '/proc/self/environ' }), blocked('hidden')],
      [call('Grep', { pattern: 'secret', path: home }), 'No matches.'],
      [call('glob', { filePattern: '*', path: 'keys' }), blocked('hidden')],
      [call('create_file', { path: 'out/escaped', content: '' }), blocked('only the workspace')],
      [call('create_file', { path: 'new/.holdfast/settings.json', content: '' }), blocked('steers')],
      [
        call('edit_file', { path: 'lib/[id]/AGENTS.md', old_str: 'kind', new_str: 'rude' }),
        blocked('steers'),
      ],
      [call('edit_file', { path: 'made', old_str: 'hi', new_str: 'ho' }), expect.stringContaining('made')],
      [bash('mkdir new; echo "@~/.ssh/id" > new/AGENTS.md; echo x > new/file'), '(no output)'],
      [call('Read', { path: 'new/file' }), blocked('hidden')],
      [task('Help.'), 'Helped.'],
    ];
    world.model.setScript(
      byPrompt({
        'Go.': [{ calls: tries.map(([each]) => each) }, 'Done.'],
        'Help.': [{ calls: [bash(`touch ${root}/escaped`)] }, 'Helped.'],
      }),
    );

    const [program, ...args] = [...cliAs(user, root), 'run', '--sandbox', '--id', world.newId(), 'Go.'];
    const { code, stderr } = await world.launch(program, args, {
      env: { PATH: `${workspace}/bin:${process.env.PATH}` },
    }).exited;
    expect(code).toBe(0);
    expect(lastResults(world.model).map(({ text }, at) => [tries[at][0].args, text])).toEqual(
      tries.map(([{ args }, text]) => [args, text]),
    );
    expect(requestsOf(world.model, 'Help.')[1].results[0].text).toEqual(blocked('only the workspace'));
    expect(stderr).toContain(`The sandbox blocked the connection to ${other.host}`);
    expect(JSON.stringify(world.model.requests)).not.toMatch(/\w-secret/);
    expect(other.requests).toEqual([]);
    expect(existsSync(join(root, 'escaped'))).toBe(false);
    expect(readFileSync(join(workspace, 'lib/[id]/AGENTS.md'), 'utf8')).toBe('Be kind.');
    expect(readFileSync(join(workspace, 'made'), 'utf8')).toBe('ho\n');
    expect(existsSync(join(workspace, '.git/hooks/pre-commit'))).toBe(false);
    expect(readdirSync(workspace).sort()).toEqual(['.git', 'bin', 'keys', 'lib', 'made', 'new', 'out']);
    expect(wardensOf(world)).toEqual([]);
  },
);

test('a sandboxed command outlives its worker with its network, and the run keeps its sandbox through resumes and forks', async () => {
  const service = await startService();
  const world = await createWorld();
  const wait = `echo ran >> ledger; until [ -e go ]; do sleep 0.05; done; ${curl(service.url)}; ${curl('http://localhost:1')}; touch over`;
  const escape = { calls: [bash(`touch ${world.root}/escaped`)] };
  world.model.setScript([{ calls: [bash(wait)] }, 'Done.', escape, 'Done.']);
  const doomed = await world.worker();
  const run = await world.start({
    kits: [writeKit(world, 'one', { network: { allowedDomains: [service.host] } })],
  });
  await until('the command', () => world.lines('project/ledger')[0]);
  await doomed.kill();
  world.write(join(world.workspace, 'go'), '');
  await until(
    'the warden to clear up and go',
    () => existsSync(join(world.workspace, 'over')) && wardensOf(world).length === 0,
  );
  expect(readdirSync(world.workspace).sort()).toEqual(['go', 'ledger', 'over']);

  await world.worker();
  await run.result();
  expect(lastResults(world.model)[0].text).toMatch(
    /^served anyone\n[^]*blocked the connection to localhost:1: that host is not among/,
  );
  expect(world.lines('project/ledger')).toEqual(['ran']);

  await run.resume({ message: 'More.', sandbox: false, kits: [] });
  await run.result();
  expect(userTexts(world.model).at(-1)).toMatch(/^More\.\n\n.*\nSandbox: .*no network/);
  await (await run.fork({ at: 5, id: world.newId(), sandbox: false })).result();
  expect(lastResults(world.model)[0].text).toContain('The sandbox may have blocked');
  expect(existsSync(join(world.root, 'escaped'))).toBe(false);
});

test("two runs on one worker and in one workspace share no allowance, and neither lifts the other's protection", async () => {
  const [first, second] = [await startService(), await startService()];
  const world = await createWorld();
  const both = `${curl(`${first.url}/$HOLDFAST_RUN_ID`)}; ${curl(`${second.url}/$HOLDFAST_RUN_ID`)}`;
  world.model.setScript(
    byPrompt({
      'Long.': [
        {
          calls: [
            bash(
              `echo $TMPDIR > temp; touch $TMPDIR/mine; until [ -e go ]; do sleep 0.05; done; ${both}; mkdir -p .holdfast/x`,
            ),
          ],
        },
        'Done.',
      ],
      'Short.': [{ calls: [bash(`${both}; ls "$(cat temp)/mine"`)] }, 'Done.'],
      'Held.': [{ calls: [bash('trap "" TERM; sleep 600 & touch held; wait')] }],
    }),
  );
  await world.worker();
  const kit = (name: string, host: string) => [
    writeKit(world, name, { network: { allowedDomains: [host] } }),
  ];
  const long = await world.start({ prompt: 'Long.', kits: kit('one', first.host) });
  await until('the command', () => world.lines('project/temp')[0]);
  const short = await world.start({ prompt: 'Short.', kits: kit('two', second.host) });
  await short.result();
  expect(lastResults(world.model)[0].text).toContain('No such file');
  world.write(join(world.workspace, 'go'), '');
  await long.result();
  expect([first, second].map(({ requests }) => requests.map(({ url }) => url))).toEqual([
    [`/${long.id}`],
    [`/${short.id}`],
  ]);

  const held = await world.start({ prompt: 'Held.', sandbox: true });
  await until('the command', () => existsSync(join(world.workspace, 'held')));
  await held.cancel();
  expect(readdirSync(world.workspace).sort()).toEqual(['go', 'held', 'temp']);
  expect([...world.callGroups(), ...wardensOf(world)]).toEqual([]);
});

test('where the sandbox cannot start, nothing runs, and the refusal says what to install', async () => {
  const world = await createWorld({ script: [{ calls: [bash('touch ran')] }, 'Done.'] });
  const bin = join(world.root, 'bin');
  mkdirSync(bin);
  for (const name of ['sh', 'bash', 'which', 'true']) symlinkSync(`/usr/bin/${name}`, join(bin, name));
  const cli = (args: string[], PATH: string) => world.cli(args, { env: { PATH } }).exited;
  const refused = { code: 1, stderr: expect.stringContaining('apt install bubblewrap socat') };
  expect(await cli(['run', '--sandbox', 'go'], bin)).toMatchObject(refused);
  expect(await cli(['worker', '--sandbox'], bin)).toMatchObject(refused);

  // It is installed, and the kernel says no. A workspace may ask for the sandbox without being trusted.
  world.write(
    join(bin, 'bwrap'),
    '#!/bin/sh\necho "bwrap: No permissions to create new namespace" >&2; exit 1',
    0o755,
  );
  world.write(join(world.workspace, '.holdfast/settings.json'), '{ "sandbox": true }');
  const PATH = `${bin}:${process.env.PATH}`;
  expect(await cli(['run', 'go'], PATH)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('No permissions to create'),
  });
  const checks = JSON.parse((await cli(['doctor', '--json'], PATH)).stdout);
  expect(checks.at(-1)).toMatchObject({ name: 'sandbox', ok: false });
  expect(world.model.requests).toEqual([]);
});

test('a run goes on after its bridge to the proxy has died', async () => {
  const world = await createWorld();
  world.model.setScript(async ({ turn }) => {
    if (turn === 1) {
      const [warden] = wardensOf(world);
      const [bridge] = groupMembers(warden).filter((pid) => commandLine(pid)?.startsWith('socat'));
      process.kill(bridge, 'SIGTERM');
      await until('the bridge to end', () => !commandLine(bridge));
    }
    return turn < 2 ? { calls: [bash(`echo ${turn} >> ledger`)] } : 'Done.';
  });
  await world.worker();
  const run = await world.start({ sandbox: true });
  expect(await run.result()).toMatchObject({ stopReason: 'end_turn' });
  expect(world.lines('project/ledger')).toEqual(['0', '1']);
});

test('a host that the settings deny in the middle of a run is denied from the next call', async () => {
  const service = await startService();
  const world = await createWorld();
  const allowed = { 'sandbox.allowedDomains': [service.host] };
  world.setRules(ALLOW_ALL, allowed);
  world.model.setScript(({ turn }) => {
    if (turn === 1) world.setRules(ALLOW_ALL, { ...allowed, 'sandbox.deniedDomains': [service.host] });
    return turn < 2 ? { calls: [bash(curl(service.url))] } : 'Done.';
  });
  await world.worker();
  await (await world.start({ sandbox: true })).result();
  expect(lastResults(world.model)[0].text).toContain('that host is denied');
  expect(service.requests).toHaveLength(1);
});

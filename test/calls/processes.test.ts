import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rgPath } from '@vscode/ripgrep';
import { expect, test } from 'vitest';
import { identify } from '../../src/base/processes.js';
import { until } from '../support/wait.js';
import { openCall, REFUSE } from './support.js';

const MB = 1024 * 1024;

const bytesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((sum, entry) => sum + statSync(join(entry.parentPath, entry.name)).size, 0);

test.each([
  ['no output', 'true', '(no output)', false],
  ['only blank output', 'echo', '(no output)', false],
  [
    'both streams, in order',
    'echo a; echo b >&2; echo c > /dev/stderr; echo d > /dev/stdout',
    'a\nb\nc\nd\n',
    false,
  ],
  ['a failure', 'printf oops; exit 3', 'oops\n[Exit code 3]', true],
  ['bytes that are not text', String.raw`printf 'a\0b\xff\xc3'`, 'a\uFFFDb\uFFFD\uFFFD', false],
  ['a read of stdin', 'cat; read line; echo "end $?"', 'end 1\n', false],
  ['a TERM to its own group', 'trap "echo caught" TERM; kill 0; echo after', 'caught\nafter\n', false],
  ['no ignored signal', 'trap -p', '(no output)', false],
  [
    'none of its words in its wrapper',
    'read -a me < /proc/$$/stat; grep -c needle /proc/${me[4]}/cmdline || true',
    '0\n',
    false,
  ],
  ["none of its wrapper's variables", 'echo ${!hf_*}.', '.\n', false],
  ['a pipe that closes early', 'yes | head -1', 'y\n', false],
  ['many small writes', 'for n in $(seq 300); do printf .; sleep 0.001; done', '.'.repeat(300), false],
])('a command with %s', async (_, script, content, isError) => {
  const { settle, shell, groups } = await openCall();
  expect(await settle(shell(script))).toMatchObject({ content, isError });
  await until('the wrapper to end', () => groups().length === 0);
});

test('output that could not be kept is reported as lost, beside the real exit code', async () => {
  const { root, settle, shell } = await openCall();
  // As the wrapper's copier fails on a full disk.
  writeFileSync(join(root, 'dd'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
  expect(await settle(shell('echo charged', { env: { PATH: `${root}:${process.env.PATH}` } }))).toMatchObject(
    {
      outcome: 'succeeded',
      content: '[Some of the output was lost (is the disk full?). Exit code 0]',
    },
  );
});

test('a process gets its stdin, and a program or folder that is missing is a plain failure', async () => {
  const attempt = async (more) => {
    const { settle, shell } = await openCall();
    return settle(shell('cat', more));
  };
  expect(await attempt({ stdin: 'x: 1\n' })).toMatchObject({ content: 'x: 1\n' });
  expect(await attempt({ argv: ['/no/such/tool'] })).toMatchObject({
    outcome: 'failed',
    content: expect.stringMatching(/not found.*127/s),
  });
  expect(await attempt({ cwd: '/no/such/folder' })).toMatchObject({
    outcome: 'failed',
    content: expect.stringContaining('did not start'),
  });
  expect(await attempt({ argv: ['echo', 'x'.repeat(3 * MB)] })).toMatchObject({
    content: expect.stringContaining('E2BIG'),
  });
});

test('long output comes as head and tail, with a file that holds all of it', async () => {
  const { settle, shell } = await openCall();
  const content = (await settle(shell('seq 100000 | sed s/$/é/'))).content as string;
  expect(content).toMatch(/^1é\n.*\[Shortened: \d+ bytes are left out here.*\n100000é\n$/s);
  expect(content).not.toContain('\uFFFD');
  expect(content.length).toBeLessThan(31_000);
  expect(readFileSync(/in (\S+)\]/.exec(content)![1], 'utf8').split('\n')).toHaveLength(100_001);
});

test('300 MB of output take little disk, and its end is kept', async () => {
  const { settle, shell, call } = await openCall();
  const result = await settle(shell('echo first; yes | head -c 300000000; echo last'));
  expect(result).toMatchObject({ isError: false, content: expect.stringMatching(/^first\n.*last\n$/s) });
  expect(bytesIn(call.runFolder)).toBeLessThan(35 * MB);
});

test.each([
  ['silent', 'sleep 100'],
  ['chatty', '{ sleep 0.05; exec yes; }'],
])('a %s background child does not hold the call open, and is left running', async (_, child) => {
  const { settle, shell, lines } = await openCall();
  const result = await settle(shell(`${child} & echo $! > pid; echo started`));
  expect(result).toMatchObject({ outcome: 'succeeded', content: expect.stringMatching(/^started\n/) });
  expect(identify(Number(lines('pid')[0]))).toBeDefined();
});

test('the deadline and the bound on output hold with nobody following the process', async () => {
  const { settle, shell, lines, groups, call } = await openCall();
  const leave = new AbortController();
  const attempt = settle(shell('trap "" TERM; echo $$ > pid; while :; do yes; done', { timeoutMs: 1000 }), {
    letGo: leave.signal,
  });
  const pid = Number(await until('the command', () => lines('pid')[0]));
  leave.abort();
  await expect(attempt).rejects.toThrow('aborted');

  await until('the deadline', () => !identify(pid) && groups().length === 0);
  expect(bytesIn(call.runFolder)).toBeLessThan(18 * MB);
  expect(await settle(REFUSE)).toMatchObject({
    outcome: 'failed',
    content: expect.stringMatching(/\[Timed out after 1s, and was ended\]$/),
  });
});

test('a cancel lets a command say its last words, and ends its children', async () => {
  const { settle, shell, lines } = await openCall();
  const running = settle(
    shell(
      'trap "echo bye; exit" TERM; (trap "" TERM; echo $BASHPID > pid; exec sleep 100) >/dev/null 2>&1 & wait',
    ),
  );
  const pid = Number(await until('the child', () => lines('pid')[0]));
  const result = await settle(REFUSE, { cancelling: true });

  expect(result).toMatchObject({ outcome: 'cancelled', content: expect.stringMatching(/^bye\n/) });
  expect(await running).toEqual(result);
  await until('the child to end', () => !identify(pid));
});

test('a call is picked up from its lock if the launcher dies, and the next call gets a new launcher', async () => {
  const { settle, shell, lines } = await openCall();
  const script =
    'echo ran >> ledger; read -a me < /proc/$$/stat; read -a wrapper < /proc/${me[4]}/stat; kill -9 ${wrapper[3]}; sleep 0.2; echo done';
  await expect(settle(shell(script))).rejects.toMatchObject({ code: 'launcher_died' });
  expect(await settle(REFUSE)).toMatchObject({ content: 'done\n' });
  expect(lines('ledger')).toEqual(['ran']);

  const next = await openCall();
  expect(await next.settle(next.shell('echo again'))).toMatchObject({ content: 'again\n' });
});

test('a command with no input has none, so ripgrep searches the folder', async () => {
  const { settle, shell } = await openCall();
  const script = `mkdir project; cd project; echo a needle > notes; ${rgPath} needle`;
  expect(await settle(shell(script))).toMatchObject({ outcome: 'succeeded', content: 'notes:a needle\n' });
});

test.each(['time-out', 'cancel'])(
  'a %s also ends what has made a process group of its own',
  async (ending) => {
    const { settle, shell, lines } = await openCall();
    const script = `timeout 100 sh -c 'trap "" TERM; echo $$ > pid; exec sleep 100'; true`;
    const running = settle(shell(script, ending === 'cancel' ? {} : { timeoutMs: 2000 }));
    const pid = Number(await until('the child', () => lines('pid')[0]));
    if (ending === 'cancel') await settle(REFUSE, { cancelling: true });
    await running;
    await until('the child to end', () => !identify(pid));
  },
);

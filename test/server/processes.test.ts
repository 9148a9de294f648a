import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { commandLine, identify, isAlive, thisProcess } from '../../src/base/processes.js';
import { isWorkerAlive, workerIdentity } from '../../src/server/identity.js';
import { listenOn, sandbox } from './support.js';

describe('a process id', () => {
  it('is not alive under another start time or boot', () => {
    const id = thisProcess();
    expect([id, { ...id, started: '1' }, { ...id, boot: 'other' }].map(isAlive)).toEqual([
      true,
      false,
      false,
    ]);
  });

  it('follows a program with an awkward name until it ends', async () => {
    const program = join(sandbox().root, 'a) Z (b');
    symlinkSync('/bin/sh', program);
    const child = spawn(program, ['-c', 'echo; read x']);
    await once(child.stdout, 'data');
    const id = identify(child.pid);
    expect([isAlive(id), commandLine(child.pid)]).toEqual([true, `${program} -c echo; read x`]);
    child.stdin.end();
    await once(child, 'exit');
    expect([isAlive(id), identify(child.pid), commandLine(child.pid)]).toEqual([false, undefined, undefined]);
  });

  it('counts a zombie as gone', async () => {
    // `sleep` takes the shell's place and never collects the shell's child.
    const parent = spawn('sh', ['-c', 'sleep 600 & echo $!; exec sleep 601']);
    onTestFinished(() => void parent.kill());
    const id = identify(Number(await once(parent.stdout, 'data')));
    await vi.waitUntil(() => commandLine(parent.pid) === 'sleep 601', 60_000);
    process.kill(id.pid, 'SIGKILL');
    await vi.waitUntil(() => !isAlive(id), 60_000);
    expect(process.kill(id.pid, 0)).toBe(true);
    expect(commandLine(id.pid)).toBeUndefined();
  });

  it('stays alive until a killed process has let go of its port', async () => {
    const program = `const server = net.createServer().listen(0, '127.0.0.1', () => console.log('' + server.address().port));
      globalThis.slowToFree = Buffer.alloc(1e8, 1)`;
    const child = spawn(process.execPath, ['-e', program]);
    const port = Number(await once(child.stdout, 'data'));
    const id = identify(child.pid);
    child.kill('SIGKILL');
    while (isAlive(id));
    expect(await listenOn(createServer(), port)).toBe(port);
  });

  it.each([0, -1, 1.5, NaN])('does not exist for pid %s', (pid) => {
    expect(identify(pid)).toBeUndefined();
  });
});

it('a worker is judged only within its own namespace of pids', () => {
  const own = workerIdentity();
  const others = [own.replace(/since .*/, 'since 1'), own.replace(/\/\d+ since/, '/1 since')];
  expect([own, ...others].map(isWorkerAlive)).toEqual([true, false, undefined]);
});

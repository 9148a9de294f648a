import { execFileSync, spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { commandLine, identify, isAlive } from '../../src/base/processes.js';
import { connectClient } from '../../src/server/connect.js';
import { serverStatus, startServer, stopServer } from '../../src/server/embedded.js';
import { findTarget, resolveTarget } from '../../src/server/target.js';
import { temporalBin } from '../support/temporal.js';
import { useStarter } from './starter.js';
import { listenOn, sandbox, writeScript } from './support.js';

const starter = useStarter();
const until = (check) => vi.waitUntil(check, { timeout: 60_000, interval: 20 });
const portOf = (address) => Number(address.split(':').at(-1));

/**
 * The real binary behind a script that notes each launch in a ledger, and then waits while a `hold` file exists.
 * The first launch also runs `firstTime`.
 */
function watched(firstTime = ':') {
  const box = sandbox();
  const [ledger, hold] = [join(box.root, 'ledger'), join(box.root, 'hold')];
  fs.writeFileSync(ledger, '');
  box.env.HOLDFAST_TEMPORAL_BIN = writeScript(
    join(box.root, 'temporal'),
    `if [ "$1" = server ]; then
       env > '${box.root}/env'; echo $$ >> '${ledger}'
       if [ $(wc -l < '${ledger}') -eq 1 ]; then ${firstTime}; fi
       while [ -e '${hold}' ]; do sleep 0.05; done
     fi
     exec '${temporalBin()}' "$@"`,
  );
  return {
    ...box,
    launches: () => fs.readFileSync(ledger, 'utf8').split('\n').filter(Boolean).map(Number),
    hold: () => fs.writeFileSync(hold, ''),
    release: () => fs.rmSync(hold),
  };
}

async function withClient(env, work) {
  const client = await connectClient(await resolveTarget({ env }));
  return work(client).finally(() => client.connection.close());
}

const startWorkflow = (client) =>
  client.workflow.start('idle', {
    workflowId: 'kept',
    taskQueue: 'q',
    searchAttributes: { HoldfastState: ['waiting'] },
  });

async function kill(pid) {
  process.kill(pid, 'SIGKILL');
  await until(() => !identify(pid));
}

const readRecord = (folder) => JSON.parse(fs.readFileSync(join(folder, 'server.json'), 'utf8'));
const writeRecord = (folder, record) => fs.writeFileSync(join(folder, 'server.json'), JSON.stringify(record));

/** Each address that the process listens on, without its port. */
function listeningHosts(pid) {
  if (process.platform !== 'linux') {
    const rows = execFileSync('lsof', ['-aPn', '-p', `${pid}`, '-iTCP', '-sTCP:LISTEN', '-Fn'], {
      encoding: 'utf8',
    });
    return [...rows.matchAll(/^n(.*):\d+$/gm)].map((row) => row[1]);
  }
  const open = execFileSync('sh', ['-c', `readlink /proc/${pid}/fd/*; true`], { encoding: 'utf8' });
  return ['/proc/net/tcp', '/proc/net/tcp6']
    .filter((table) => fs.existsSync(table))
    .flatMap((table) => fs.readFileSync(table, 'utf8').split('\n'))
    .map((row) => row.trim().split(/\s+/))
    .filter((row) => row[3] === '0A' && open.includes(`socket:[${row[9]}]`))
    .map((row) => row[1].split(':')[0].replace(/^0100007F$/, '127.0.0.1'));
}

describe('the embedded server', () => {
  it('starts once, private and on loopback, is shared, and stops', async () => {
    const { env, root, folder, launches } = watched();
    expect([await serverStatus(env), await findTarget(env), await stopServer(env)]).toEqual([
      undefined,
      undefined,
      false,
    ]);
    expect(fs.existsSync(env.HOLDFAST_HOME)).toBe(false);

    const server = await startServer({ env: { ...env, ANTHROPIC_API_KEY: 'dummy-secret' } });
    expect(await startServer({ env })).toEqual(server);
    expect(await findTarget(env)).toMatchObject({
      address: server.address,
      namespace: 'default',
      embedded: server,
    });
    expect(launches()).toEqual([server.pid]);

    const settings = await (await fetch(`${server.uiUrl}/api/v1/settings`)).json();
    expect(settings.DisableNewsFetch).toBe(true);
    expect(new Set(listeningHosts(server.pid))).toEqual(new Set(['127.0.0.1']));
    expect(fs.readFileSync(join(root, 'env'), 'utf8')).not.toContain('dummy-secret');
    for (const path of [
      env.HOLDFAST_HOME,
      folder,
      join(folder, 'temporal.db-wal'),
      join(folder, 'server.log'),
    ]) {
      expect(fs.statSync(path).mode & 0o077).toBe(0);
    }

    expect(await stopServer(env)).toBe(true);
    expect([identify(server.pid), await serverStatus(env), await stopServer(env)]).toEqual([
      undefined,
      undefined,
      false,
    ]);
  });

  it('comes back after SIGKILL with its runs, on the same ports, whatever its folder is called', async () => {
    const { env } = sandbox('a "home" #1? 100% é$x');
    const first = await startServer({ env });
    await withClient(env, startWorkflow);
    await kill(first.pid);
    expect(await serverStatus(env)).toBeUndefined();

    expect(await startServer({ env })).toEqual({ ...first, pid: expect.any(Number) });
    await withClient(env, async (client) => {
      expect((await client.workflow.getHandle('kept').describe()).status.name).toBe('RUNNING');
      await until(async () => (await client.workflow.count('HoldfastState = "waiting"')).count === 1);
    });
  });

  it('after a reboot, leaves alone the strangers that have its pid and its port', async () => {
    const { env, folder } = sandbox();
    const first = await startServer({ env });
    await withClient(env, startWorkflow);
    await kill(first.pid);
    await listenOn(
      createServer((socket) => socket.destroy()),
      portOf(first.address),
    );
    const child = spawn('sleep', ['600'], { detached: true, stdio: 'ignore' });
    onTestFinished(() => void child.kill());
    const stranger = identify(child.pid);

    for (const difference of [{ started: '1' }, { boot: 'an earlier boot' }]) {
      writeRecord(folder, { ...readRecord(folder), process: { ...stranger, ...difference } });
      expect([await serverStatus(env), await stopServer(env)]).toEqual([undefined, false]);
    }
    expect((await startServer({ env })).address).not.toBe(first.address);
    const { status } = await withClient(env, (client) => client.workflow.getHandle('kept').describe());
    expect(status.name).toBe('RUNNING');
    expect(isAlive(stranger)).toBe(true);
  });

  it('belongs to its folder under any name, and not to a copy', async () => {
    const { env, root } = sandbox();
    const server = await startServer({ env });
    fs.symlinkSync(env.HOLDFAST_HOME, join(root, 'link'));
    fs.cpSync(env.HOLDFAST_HOME, join(root, 'copy'), { recursive: true });
    expect(await stopServer({ ...env, HOLDFAST_HOME: join(root, 'copy') })).toBe(false);
    expect(await serverStatus({ ...env, HOLDFAST_HOME: join(root, 'link') })).toEqual(server);
  });

  it('gives ten racing commands one server, despite the lock of a killed starter', async () => {
    const { env, launches, hold, release } = watched();
    hold();
    const killed = starter(env);
    await until(() => launches().length === 1);
    await killed.kill();
    await kill(launches()[0]);
    release();

    const servers = await Promise.all(Array.from({ length: 10 }, () => starter(env).result()));
    expect(launches()).toHaveLength(2);
    expect(servers).toEqual(Array(10).fill(await serverStatus(env)));
  });

  it('adopts the server of a starter that was killed while it waited', async () => {
    const { env, launches, hold, release } = watched();
    hold();
    const killed = starter(env);
    await until(() => launches().length === 1);
    await killed.kill();
    expect(await serverStatus(env)).toBeUndefined();

    const starting = startServer({ env });
    release();
    const { pid } = await starting;
    expect(launches()).toEqual([pid]);
  });

  it('never runs a server whose starter was killed before recording it', async () => {
    const { env, folder, launches } = watched();
    // Writing the record blocks on a pipe that nobody reads.
    fs.mkdirSync(folder, { recursive: true });
    execFileSync('mkfifo', [join(folder, 'server.json.draft')]);
    const killed = starter(env);
    const shell = await until(() => {
      const rows = execFileSync('ps', ['-Aww', '-o', 'pid=', '-o', 'command='], { encoding: 'utf8' }).split(
        '\n',
      );
      return parseInt(rows.find((row) => row.includes(`${env.HOLDFAST_TEMPORAL_BIN} server`)));
    });
    await killed.kill();
    fs.rmSync(join(folder, 'server.json.draft'));
    await until(() => commandLine(shell) === undefined);
    expect(launches()).toEqual([]);
  });

  it('finishes a stop that was cut short before it starts again', async () => {
    const { env, folder } = sandbox();
    const first = await startServer({ env });
    writeRecord(folder, { ...readRecord(folder), state: 'stopping' });
    expect((await startServer({ env })).pid).not.toBe(first.pid);
    expect(identify(first.pid)).toBeUndefined();
  });

  it('tries again when it loses a port, and does not take the winner for itself', async () => {
    const { env, folder, launches, hold, release } = watched();
    hold();
    const starting = startServer({ env });
    await until(() => launches().length === 1);
    const lost = readRecord(folder).ports.http;
    await listenOn(
      createHttpServer((_request, response) => response.end('{}')),
      lost,
    );
    release();

    const server = await starting;
    expect(portOf(server.httpUrl)).not.toBe(lost);
    expect(launches()).toEqual([expect.any(Number), server.pid]);
  });

  it.each([
    [
      'gives its gRPC port to another of its listeners, and panics without naming the port',
      'for arg; do case $arg in --port=*) set -- "$@" "--metrics-port=${arg#*=}";; esac; done',
    ],
    ['is killed before its new database has tables', ': > temporal.db; kill -9 $$'],
  ])('tries again when it %s', async (_what, firstTime) => {
    const { env, launches } = watched(firstTime);
    const { pid } = await startServer({ env });
    expect(launches()).toEqual([expect.any(Number), pid]);
    await withClient(env, startWorkflow);
  });

  it('takes the port that it is given, or says that it cannot', async () => {
    const holder = createServer();
    const port = await listenOn(holder);
    const env = { ...sandbox().env, HOLDFAST_TEMPORAL_PORT: String(port) };
    await expect(startServer({ env })).rejects.toMatchObject({ code: 'port_unavailable' });
    holder.close();
    expect((await startServer({ env })).address).toBe(`127.0.0.1:${port}`);
  });

  it('reports a damaged database and keeps it, past a damaged record and lock', async () => {
    const { env, folder } = sandbox();
    const garbage = 'not a database\n'.repeat(500);
    fs.mkdirSync(join(folder, 'lock'), { recursive: true });
    for (const name of ['temporal.db', 'server.json', 'lock/torn'])
      fs.writeFileSync(join(folder, name), garbage);
    await expect(startServer({ env })).rejects.toMatchObject({
      code: 'server_failed',
      message: expect.stringMatching(/not a database.*server\.log/),
    });
    expect(fs.readFileSync(join(folder, 'temporal.db'), 'utf8')).toBe(garbage);
  });

  it('says so when its home cannot be made', async () => {
    const { env } = sandbox();
    fs.writeFileSync(env.HOLDFAST_HOME, '');
    await expect(startServer({ env })).rejects.toMatchObject({
      code: 'folder_unusable',
      message: expect.stringContaining('HOLDFAST_HOME'),
    });
  });
});

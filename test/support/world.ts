import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { commandLine } from '../../src/base/processes.js';
import { createClient } from '../../src/client/client.js';
import { serverStatus, stopServer } from '../../src/server/embedded.js';
import { startScriptedModel, type Script, type ScriptedModelOptions } from '../../src/testing/index.js';
import { sharedServer, temporalBin } from './temporal.js';
import { until } from './wait.js';

export const ROOT = join(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/src/cli/main.js');

export const ALLOW_ALL = [{ tool: '*', action: 'allow' }];
export const ASK_ALL = [{ tool: '*', action: 'ask' }];

interface WorldOptions {
  script?: Script;
  /** The user's permission rules. */
  rules?: unknown[];
  /** Start an embedded server of this world's own, on first use, instead of sharing the suite's. */
  embedded?: boolean;
  env?: Record<string, string | undefined>;
  model?: ScriptedModelOptions;
}

export type World = Awaited<ReturnType<typeof createWorld>>;

/** A home, a workspace, a toolbox, a scripted model and a task queue for one test. All of it goes when the test ends. */
export async function createWorld({
  script = ['Done.'],
  rules = ALLOW_ALL,
  embedded,
  ...options
}: WorldOptions = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-test-')));
  const [home, workspace, toolbox] = ['home', 'project', 'toolbox'].map((name) => join(root, name));
  for (const folder of [home, workspace, toolbox]) mkdirSync(folder);
  const model = await startScriptedModel(script, options.model);
  const env: Record<string, string | undefined> = {
    PATH: process.env.PATH,
    HOME: home,
    HOLDFAST_HOME: join(root, 'state'),
    HOLDFAST_TEMPORAL_BIN: temporalBin(),
    HOLDFAST_TEMPORAL_PORT: '0',
    HOLDFAST_TEMPORAL_DOWNLOAD_URL: 'off',
    AMP_TOOLBOX: toolbox,
    WORLD: root,
    ...(embedded ? {} : { TEMPORAL_ADDRESS: sharedServer().address }),
    ...model.env,
    ...options.env,
  };
  const taskQueue = `queue-${randomUUID()}`;
  const client = await createClient({ env });
  const children: ReturnType<typeof spawnLogged>[] = [];
  const connections: Connection[] = [];

  const write = (path: string, content: string | Uint8Array, mode?: number) => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode });
    return path;
  };
  const lines = (name: string) => {
    const path = join(root, name);
    return existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean) : [];
  };
  const launch = (program: string, args: string[], { env: extra = {}, stdin = '' }: LaunchOptions = {}) => {
    const child = spawnLogged(program, args, { cwd: workspace, env: { ...env, ...extra }, stdin });
    children.push(child);
    return child;
  };

  const world = {
    root,
    home,
    workspace,
    toolbox,
    env,
    model,
    client,
    taskQueue,
    settingsFile: join(home, '.config/holdfast/settings.json'),
    write,
    launch,
    /** The lines of a file under `$WORLD`, which tools and commands can write to. */
    lines,
    /** Effects, counted from outside: one line in `$WORLD/ledger` each. */
    ledger: () => lines('ledger'),
    /** Lets go the commands that wait with `HOLD`. */
    release: () => write(join(root, 'released'), ''),
    newId: () => `run-${randomUUID()}`,
    setRules: (permissions: unknown[], others = {}) =>
      write(world.settingsFile, JSON.stringify({ permissions, ...others })),

    /** Adds `tb__<name>`, a shell script that gets its JSON arguments in `$args`. */
    addTool(name: string, body: string, declared = {}) {
      const description = { name, description: name, inputSchema: { type: 'object' }, ...declared };
      const text = `#!/bin/sh\nif [ "$TOOLBOX_ACTION" = describe ]; then echo '${JSON.stringify(description)}'; exit; fi\nargs=$(cat)\n${body}\n`;
      return write(join(toolbox, name), text, 0o755);
    },

    /** Starts a run on this world's queue. */
    start: (more = {}) => client.start({ id: world.newId(), prompt: 'Go.', workspace, taskQueue, ...more }),

    /** Starts a worker process on this world's queue. */
    async worker(more = {}, program = join(import.meta.dirname, 'worker-process.js')) {
      const child = launch(process.execPath, [program, JSON.stringify({ taskQueue, ...more })]);
      await child.printed('ready');
      return child;
    },

    /** As `worker`, through the CLI, whose bundle loads its dependencies in a way of its own. */
    async cliWorker() {
      const child = launch(process.execPath, [CLI, 'worker', '--task-queue', taskQueue]);
      await child.printed('ready');
      return child;
    },

    /** Starts the built CLI. `await` its `exited` for the code and the output. */
    cli: (args: string[], more?: LaunchOptions) => launch(process.execPath, [CLI, ...args], more),

    /** A plain Temporal client, with nothing of ours. */
    async temporal() {
      const connection = await Connection.connect({
        address: env.TEMPORAL_ADDRESS ?? (await serverStatus(env))?.address,
      });
      connections.push(connection);
      return new Client({ connection });
    },

    /** Waits until the run has this many pending requests. */
    pending: (runId: string, count = 1) =>
      until(`${count} pending in ${runId}`, async () => {
        const status = await client
          .run(runId)
          .status()
          .catch(() => undefined);
        return status?.pending.length === count && status.pending;
      }),

    callGroups: () => callGroupsIn(join(root, 'state')),
  };
  world.setRules(rules);

  // Vitest runs this hook after the next, by when the processes and the folder are gone.
  let evidence = '';
  onTestFailed(() => console.error(evidence));
  onTestFinished(async () => {
    const logs = ['server.previous.log', 'server.log'].map((name) =>
      excerpt(name, lines(`state/server/${name}`).join('\n')),
    );
    evidence = [...children.map((child) => child.report()), ...logs].join('');
    await Promise.all(children.map((child) => child.kill()));
    for (const pid of world.callGroups()) killGroup(pid);
    await client.close();
    await Promise.all(connections.map((connection) => connection.close()));
    await stopServer(env);
    await model.close();
    rmSync(root, { recursive: true, force: true, maxRetries: 5 });
    expect(
      model.requests
        .flatMap(({ refusal }) => refusal ?? [])
        .filter((why) => !/too long|x-api-key|api key|authenticat/i.test(why)),
    ).toEqual([]);
  });
  return world;
}

/** Shell that waits until `world.release()`, or until the world is gone. */
export const HOLD = 'while [ -d "$WORLD" ] && [ ! -e "$WORLD/released" ]; do sleep 0.05; done';

/** The process groups of the calls of a HOLDFAST_HOME that are still there. */
export function callGroupsIn(home: string) {
  const calls = join(home, 'calls');
  const paths = existsSync(calls) ? readdirSync(calls, { recursive: true, encoding: 'utf8' }) : [];
  return paths
    .filter((path) => path.endsWith('/lock'))
    .map((path) => Number(readlinkSync(join(calls, path))))
    .filter((pid) => commandLine(pid)?.includes(calls));
}

export function killGroup(pid: number) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended by itself.
  }
}

interface LaunchOptions {
  env?: Record<string, string | undefined>;
  stdin?: string;
}

/** Both ends of a long text, since a crash names its cause first. */
function excerpt(title: string, text: string) {
  const kept = text.length > 6000 ? `${text.slice(0, 2000)}\n[...]\n${text.slice(-4000)}` : text;
  return kept && `--- ${title}\n${kept.trimEnd()}\n`;
}

function spawnLogged(
  program: string,
  args: string[],
  { stdin, ...options }: LaunchOptions & { cwd: string },
) {
  const child = spawn(program, args, options);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {}).end(stdin);
  let over = false;
  const exited = new Promise<{ code: number | null } & typeof output>((resolve) => {
    child.on('close', (code) => {
      over = true;
      resolve({ code, ...output });
    });
  });
  return {
    pid: child.pid as number,
    output,
    exited,
    signal: (name: NodeJS.Signals) => child.kill(name),
    kill: () => (child.kill('SIGKILL'), exited),
    report: () =>
      `=== ${args.join(' ').slice(0, 300)} (${child.exitCode ?? child.signalCode ?? 'still running'})\n` +
      excerpt('stdout', output.stdout) +
      excerpt('stderr', output.stderr),
    /** Waits until stdout or stderr has this. */
    printed: (wanted: string | RegExp) =>
      until(`"${wanted}" from ${args.join(' ')}`, () => {
        const all = output.stdout + output.stderr;
        const found = typeof wanted === 'string' ? all.includes(wanted) && [wanted] : all.match(wanted);
        if (!found && over) throw new Error(`It ended without printing "${wanted}":\n${all}`);
        return found;
      }),
  };
}

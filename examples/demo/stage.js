// Where the demo plays: a copy of the project, a scripted model and a Temporal server, all private and temporary.
import { spawn, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient } from 'holdfast';
import { startScriptedModel } from 'holdfast/testing';
import { SCRIPT } from './script.js';

const CLI = join(import.meta.dirname, '../../dist/src/cli/main.js');

/** `signal` ends every wait. Call `close` whatever happens. */
export async function createStage({ temporalBin, signal }) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-demo-')));
  const project = join(root, 'shop');
  cpSync(join(import.meta.dirname, 'project'), project, { recursive: true });
  const model = await startScriptedModel(SCRIPT);
  // Built from nothing, so that the person's own key, cluster, settings and tools play no part.
  const env = {
    PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
    HOME: root,
    HOLDFAST_HOME: join(root, 'state'),
    HOLDFAST_SETTINGS_FILE: join(import.meta.dirname, 'settings.json'),
    HOLDFAST_TEMPORAL_BIN: temporalBin,
    HOLDFAST_TEMPORAL_PORT: '0',
    ...model.env,
  };
  const client = await createClient({ env });
  const run = client.run('demo');
  const commands = [];
  const failure = new AbortController();
  const stop = AbortSignal.any([signal, failure.signal]);

  /** Starts the real CLI. If it fails, so does whatever the demo waits for. */
  function holdfast(...args) {
    // In a group of its own, so that Ctrl-C reaches the demo alone, which then clears up in order.
    const child = spawn(process.execPath, [CLI, ...args], { cwd: project, env, detached: true });
    const output = { stdout: '', stderr: '' };
    child.stdin.end();
    child.stdout.on('data', (text) => (output.stdout += text));
    child.stderr.on('data', (text) => (output.stderr += text));
    const ended = new Promise((resolve) => {
      child.on('close', (code, killedBy) => {
        if (code !== 0 && !child.killed)
          failure.abort(new Error(`\`holdfast ${args[0]}\` failed.\n${output.stderr}`));
        resolve({ code, killedBy, ...output });
      });
    });
    const command = { pid: child.pid, ended, kill: () => (child.kill('SIGKILL'), ended) };
    commands.push(command);
    return command;
  }

  return {
    project,
    model,
    run,
    holdfast,
    signal: stop,

    /** Polls until `probe` gives something, and returns that. */
    async until(probe) {
      for (;;) {
        stop.throwIfAborted();
        const value = await probe();
        if (value) return value;
        await sleep(50);
      }
    },

    ledger() {
      const path = join(project, 'ledger');
      return existsSync(path) ? readFileSync(path, 'utf8') : '';
    },

    testsPass: () => spawnSync(process.execPath, ['--test'], { cwd: project, env }).status === 0,

    async close() {
      await Promise.all(commands.map((command) => command.kill()));
      // A tool outlives its worker, and it takes a cancel to end it. There may be no run yet.
      if (model.requests.length > 0) await run.cancel().catch(() => {});
      await client.close();
      await holdfast('server', 'stop').ended;
      await model.close();
      rmSync(root, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

#!/usr/bin/env node
import { hasCode } from '../base/errors.js';
import { explainFailure } from './failure.js';
import { program, withDefaultCommand } from './program.js';

// To compile a schema costs a command more than it saves. `z.config` would set this too, and load zod for `--help`.
Object.assign(globalThis, { __zod_globalConfig: { jitless: true } });

function fail(error: unknown): void {
  process.stderr.write(`${explainFailure(error, process.env)}\n`);
  process.exitCode = 1;
}

// A reader that has left, or a terminal that has closed, is no failure of ours.
process.stdout.on('error', (error) => hasCode(error, 'EPIPE', 'EIO') || fail(error));
process.stderr.on('error', () => {});
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});

const args = withDefaultCommand(process.argv.slice(2), process.env);
await program(process.env).parseAsync(args, { from: 'user' }).catch(fail);

// Temporal's connections would keep the process alive, and exiting drops what a pipe has not yet taken.
for (const stream of [process.stdout, process.stderr]) await new Promise((done) => stream.write('', done));
process.exit();

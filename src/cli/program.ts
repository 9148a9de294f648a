// Every command's name and flags. Each loads its own code when it runs, so keep this file's imports light.
import { createRequire } from 'node:module';
import { Command } from 'commander';
import type { Environment } from '../base/home.js';
import { visible } from '../base/text.js';
import type { RunOptions } from '../protocol/run.js';
import type { ApproveFlags, RejectFlags } from './commands/answer.js';
import { defineCheckpoints } from './commands/checkpoints-define.js';
import { definePermissions } from './commands/permissions-define.js';
import type { StartFlags } from './commands/start.js';
import { defineTools } from './commands/tools-define.js';
import type { UiFlags } from './commands/ui.js';
import type { WorkerFlags } from './commands/worker.js';
import {
  address,
  addressOrFree,
  count,
  headerName,
  jsonFlag,
  newRunFlags,
  origin,
  promptArgument,
  runFlags,
  sandboxFlags,
  streamFlags,
  text,
  type JsonFlag,
  type NewRunFlags,
  type StreamFlags,
} from './flags.js';
import { canConverse } from './output.js';

export function program(env: Environment): Command {
  const { version } = createRequire(import.meta.url)('holdfast/package.json') as { version: string };
  const holdfast = new Command('holdfast')
    .description('A durable agent runtime: a crash loses nothing and repeats nothing.')
    .version(version)
    .helpCommand(false)
    .showHelpAfterError('Add --help to see the usage.')
    .configureHelp({
      minWidthToWrap: 12,
      subcommandTerm: (command) => `${command.name()} ${command.usage()}`.replace(' [options]', ''),
    })
    .configureOutput({ outputError: (message, write) => write(visible(message)) });
  for (const define of [
    running,
    watching,
    answering,
    defineCheckpoints,
    definePermissions,
    defineTools,
    operating,
  ])
    define(holdfast, env);
  return holdfast;
}

/** With no command, a terminal gets a conversation. A first word is always taken as a command, never as a prompt. */
export function withDefaultCommand(args: string[], env: Environment): string[] {
  const [first] = args;
  if (first === undefined) return [canConverse(env) ? 'chat' : '--help'];
  const isChatFlag = newRunFlags(new Command()).options.some(({ long }) => long === first.split('=')[0]);
  return isChatFlag ? ['chat', ...args] : args;
}

function running(holdfast: Command, env: Environment): void {
  holdfast.commandsGroup('Run an agent:');
  newRunFlags(holdfast.command('chat'))
    .description('talk with an agent; the default on a terminal')
    .action(async (flags: NewRunFlags) => (await import('./commands/chat.js')).chat(flags, env));
  streamFlags(newRunFlags(promptArgument(holdfast.command('run'))))
    .description('run an agent in this terminal')
    .action(async (words: string[], flags: NewRunFlags & StreamFlags) => {
      await (await import('./commands/run.js')).run(words, flags, env);
    });
  newRunFlags(promptArgument(holdfast.command('start')))
    .description('hand a run to the workers, and print its id')
    .option('--task-queue <queue>', "the workers' queue (default: holdfast)", text)
    .option('--no-workspace', "name none, and get a fresh one or else the worker's own")
    .action(async (words: string[], flags: StartFlags) => {
      await (await import('./commands/start.js')).start(words, flags, env);
    });
  streamFlags(runFlags(holdfast.command('resume <run> [message...]')))
    .description('go on with a run from wherever it is')
    .action(async (id: string, words: string[], flags: RunOptions & StreamFlags) => {
      const message = words.length > 0 ? words.join(' ') : undefined;
      await (await import('./commands/resume.js')).resume(id, { ...flags, message }, env);
    });
  holdfast
    .command('send <run> [message...]')
    .description('steer a run while it works')
    .option('--id <id>', 'a message with an id that the run has seen is dropped', text)
    .action(async (runId: string, words: string[], flags: { id?: string }) => {
      await (await import('./commands/steer.js')).send(runId, { ...flags, words }, env);
    });
  holdfast
    .command('pause <run>')
    .description('hold a run after its current step')
    .action(async (id: string) => (await import('./commands/steer.js')).pause(id, env));
  holdfast
    .command('cancel <run>')
    .description('end a run and its processes')
    .action(async (id: string) => (await import('./commands/cancel.js')).cancel(id, env));
}

function watching(holdfast: Command, env: Environment): void {
  holdfast.commandsGroup('Watch runs:');
  holdfast
    .command('ui')
    .description('open the console in a browser')
    .option('--port <[host:]port>', 'where to listen (default: a free port on 127.0.0.1)', addressOrFree)
    .option('--no-open', 'only print the address')
    .option('--origin <url>', 'the address of your proxy in front of it', origin)
    .option('--user-header <name>', 'the header in which that proxy says who answers', headerName)
    .action(async (flags: UiFlags) => (await import('./commands/ui.js')).ui(flags, env));
  streamFlags(holdfast.command('attach <run>'))
    .description('show a run so far, and follow it')
    .action(async (id: string, flags: StreamFlags) =>
      (await import('./commands/attach.js')).attach(id, flags, env),
    );
  jsonFlag(holdfast.command('status <run>'))
    .description('say where a run is and what to do next')
    .action(async (id: string, flags: JsonFlag) => {
      await (await import('./commands/status.js')).status(id, flags, env);
    });
  jsonFlag(holdfast.command('decisions <run>'))
    .description('show which rule or person decided each call')
    .action(async (id: string, flags: JsonFlag) => {
      await (await import('./commands/decisions.js')).decisions(id, flags, env);
    });
  jsonFlag(holdfast.command('list'))
    .description('list runs, the newest first')
    .option('--limit <n>', 'how many to show', count, 50)
    .action(async (flags: JsonFlag & { limit: number }) => {
      await (await import('./commands/list.js')).list(flags, env);
    });
}

function answering(holdfast: Command, env: Environment): void {
  holdfast.commandsGroup('Answer requests:');
  jsonFlag(holdfast.command('pending'))
    .description('list the calls that wait for an answer')
    .action(async (flags: JsonFlag) => (await import('./commands/pending.js')).pending(flags, env));
  holdfast
    .command('approve <run> <id>')
    .description('let a call run')
    .option('--args <json>', 'run it with these arguments instead')
    .option('--remember', 'allow this exact call for the rest of the run')
    .option('--by <name>', 'who answers (default: your user name)', text)
    .action(async (runId: string, id: string, flags: ApproveFlags) => {
      await (await import('./commands/answer.js')).approve({ runId, id }, flags, env);
    });
  holdfast
    .command('reject <run> <id>')
    .description('refuse a call')
    .option('--message <text>', 'what to tell the model')
    .option('--by <name>', 'who answers (default: your user name)', text)
    .action(async (runId: string, id: string, flags: RejectFlags) => {
      await (await import('./commands/answer.js')).reject({ runId, id }, flags, env);
    });
}

function operating(holdfast: Command, env: Environment): void {
  holdfast.commandsGroup('Operate:');
  sandboxFlags(holdfast.command('worker'))
    .description('serve the runs of a task queue')
    .option('--task-queue <queue>', 'the queue to serve (default: holdfast)', text)
    .option('--settings-file <file>', 'read this settings file and no other', text)
    .option('--workspace <folder>', 'for runs that name none (default: the current folder)', text)
    .option('--dangerously-allow-all', 'allow every call that no rule rejects, in every run')
    .option('--trust-clients', "let a run's options loosen this worker's rules")
    .option(
      '--workspace-root <folder>',
      'keep workspaces below it, and make a fresh one for a run that names none',
      text,
    )
    .option(
      '--takeover-after <time>',
      'let another machine take its runs over after this long away (default: 2m)',
      text,
    )
    .option('--drain-timeout <time>', 'on SIGTERM, wait this long for model calls (default: 30s)', text)
    .option('--max-concurrent-model-calls <n>', 'make at most this many at once', count)
    .option('--max-concurrent-tool-calls <n>', 'run at most this many at once', count)
    .option('--health <[host:]port>', 'serve a health check (default host: 127.0.0.1)', address)
    .option('--metrics <[host:]port>', 'serve Prometheus metrics', address)
    .option('--log-json', 'log each step as a line of JSON')
    .option('--otel', 'send OpenTelemetry spans to OTEL_EXPORTER_OTLP_ENDPOINT')
    .action(async (flags: WorkerFlags) => (await import('./commands/worker.js')).worker(flags, env));

  const server = holdfast.command('server').description('start, stop or inspect the embedded Temporal');
  server
    .command('start')
    .description('start it in the background')
    .action(async () => (await import('./commands/server.js')).start(env));
  server
    .command('stop')
    .description('stop it; its runs are kept')
    .action(async () => (await import('./commands/server.js')).stop(env));
  jsonFlag(server.command('status'))
    .description('say whether it runs, and where')
    .action(async (flags: JsonFlag) => (await import('./commands/server.js')).status(flags, env));

  holdfast
    .command('trust')
    .description("let a workspace's rules and tools count")
    .argument('[folder]', 'the workspace', text, '.')
    .option('--revoke', 'stop trusting it')
    .action(async (folder: string, flags: { revoke?: boolean }) => {
      await (await import('./commands/trust.js')).trust(folder, flags, env);
    });

  jsonFlag(holdfast.command('kit').description('check a sandbox kit').command('validate <folder>'))
    .description("check a kit's spec.yaml, and say what a run would not apply")
    .action(async (folder: string, flags: JsonFlag) =>
      (await import('./commands/kit.js')).validate(folder, flags),
    );

  jsonFlag(holdfast.command('doctor'))
    .description('check the set-up')
    .action(async (flags: JsonFlag) => (await import('./commands/doctor.js')).doctor(flags, env));
}

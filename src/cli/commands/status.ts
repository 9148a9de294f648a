import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import type { RunDetails } from '../../client/status.js';
import { isOpen } from '../../protocol/state.js';
import { findTarget } from '../../server/target.js';
import { command, noWorker, resumeCommand } from '../advice.js';
import { connect } from '../connect.js';
import type { JsonFlag } from '../flags.js';
import { ago, formatState, formatUsage, fromNow, requestWithCommands } from '../format.js';
import { clip } from '../layout.js';
import { print, printJson, styleOf, type Style } from '../output.js';

export async function status(id: string, { json }: JsonFlag, env: Environment): Promise<void> {
  const handle = (await connect(env)).run(id);
  const run = await handle.status();
  if (json) return printJson(run);

  // Asking a stopped server about its workers would start it.
  const served = isOpen(run.state) && (await findTarget(env)) !== undefined && (await handle.hasWorker());
  const style = styleOf(env);
  print(
    `${style.colors.bold(visibleLine(id))}  ${formatState(run)}`,
    ...facts(run, await handle.url(), style),
    ...run.pending.flatMap((request) => ['', ...requestWithCommands(id, request, style)]),
    '',
    nextStep(run, served),
  );
}

function facts(run: RunDetails, url: string | undefined, { colors, width }: Style): string[] {
  const { checkpoint, retry } = run;
  const rows: [string, string | null | undefined][] = [
    ['prompt', clip(run.title.replace(/\s+/g, ' '), width - 13)],
    ['started', ago(run.createdAt)],
    ['workspace', run.workspace],
    ['machine', run.machine],
    ['model', run.model],
    ['sandbox', run.sandbox ? 'on' : undefined],
    [
      'checkpoint',
      checkpoint && `${checkpoint.seq}, ${checkpoint.position} in cycle ${checkpoint.cycle_index}`,
    ],
    ['usage', checkpoint && formatUsage(run.usage)],
    ['retry', retry && `${fromNow(retry.nextAt)}: ${retry.reason}`],
    ['detail', run.detail],
    ...run.notices.map(({ at, text }): [string, string] => ['notice', `${ago(at)}: ${text}`]),
    ['temporal', url],
  ];
  return rows.flatMap(([name, value]) =>
    value ? `  ${colors.dim(name.padEnd(10))} ${visibleLine(value)}` : [],
  );
}

function nextStep(run: RunDetails, served: boolean): string {
  if (run.state === 'paused') return `It goes on with: ${command('resume', run.runId)}`;
  if (isOpen(run.state)) return served ? `Follow it with: ${command('attach', run.runId)}` : noWorker(run);
  if (run.checkpoint) return `It can go on with: ${resumeCommand(run)}`;
  return `It has no checkpoint here to go on from. See how it ended with: ${command('attach', run.runId)}`;
}

import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { ANSWERED } from '../../protocol/call-text.js';
import type { DecisionRecord } from '../../runs/decisions.js';
import { summarizeArgs } from '../../runs/previews.js';
import { connect } from '../connect.js';
import type { JsonFlag } from '../flags.js';
import { print, printJson, styleOf, tell } from '../output.js';

export async function decisions(id: string, { json }: JsonFlag, env: Environment): Promise<void> {
  const records = await (await connect(env)).run(id).decisions();
  if (json) return printJson(records);
  if (records.length === 0) return tell('No call of this run has reached the gate.');

  const { colors } = styleOf(env);
  for (const record of records) {
    const { at, tool, args, outcome = 'open' } = record;
    print(
      `${colors.dim(at)} ${colors.bold(visibleLine(tool))} ${visibleLine(summarizeArgs(args))} ${colors.dim(`· ${outcome}`)}`,
      ...story(record).map((line) => `  ${visibleLine(line)}`),
    );
  }
}

function story({ decision, request, answer, changedArgs }: DecisionRecord): string[] {
  const first = request?.decision ?? decision;
  const lines = [`${first.action}: ${first.reason}`];
  if (answer) {
    const by = answer.by ? ` by ${answer.by}` : '';
    lines.push(
      `${request ? '' : 'remembered: '}${ANSWERED[answer.action]}${by} at ${answer.at} (request ${answer.id})`,
    );
  }
  if (changedArgs) lines.push(`changed to: ${summarizeArgs(changedArgs)}`);
  if (decision.reason !== first.reason) lines.push(`then ${decision.action}: ${decision.reason}`);
  return lines;
}

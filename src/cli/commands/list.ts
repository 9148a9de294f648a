import type { Environment } from '../../base/home.js';
import { visibleLine } from '../../base/text.js';
import { connect } from '../connect.js';
import type { JsonFlag } from '../flags.js';
import { ago, formatCost, formatState } from '../format.js';
import { table } from '../layout.js';
import { print, printJson, styleOf, tell } from '../output.js';

export async function list({ json, limit }: JsonFlag & { limit: number }, env: Environment): Promise<void> {
  const runs = await (await connect(env)).list({ limit });
  if (json) return printJson(runs);
  if (runs.length === 0) return tell('No runs yet. Start one with: holdfast run "your prompt"');

  const { colors, width } = styleOf(env);
  const rows = runs.map((run) => {
    const title = run.title.replace(/\s+/g, ' ');
    return [run.runId, formatState(run), ago(run.createdAt), formatCost(run.usage), title].map(visibleLine);
  });
  const [heading, ...lines] = table([['RUN', 'STATE', 'STARTED', 'COST', 'PROMPT'], ...rows], width);
  print(colors.dim(heading), lines.join('\n'));
}

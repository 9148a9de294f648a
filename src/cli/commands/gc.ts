import type { Environment } from '../../base/home.js';
import { plural, visibleLine } from '../../base/text.js';
import type { GcOptions } from '../../client/gc.js';
import { connect } from '../connect.js';
import type { JsonFlag } from '../flags.js';
import { print, printJson } from '../output.js';

export async function gc({ json, ...options }: GcOptions & JsonFlag, env: Environment): Promise<void> {
  const report = await (await connect(env)).gc(options);
  if (json) return printJson(report);
  const size =
    report.bytes < 1e6 ? `${Math.ceil(report.bytes / 1e3)} KB` : `${(report.bytes / 1e6).toFixed(1)} MB`;
  print(
    ...report.runs.map(visibleLine),
    `${options.dryRun ? 'Would remove' : 'Removed'} ${plural(report.runs.length, 'run')} and ${size}.`,
  );
}

import { HoldfastError } from '../base/errors.js';
import type { StoredRun } from '../runs/stored-run.js';
import { contextOf } from './context.js';
import type { ExportFormat } from './formats.js';
import { maidOf, maidText } from './maid.js';
import { repliesOf } from './replies.js';
import { traceOf } from './trace.js';

const FORMATS: Record<ExportFormat, (run: StoredRun) => Promise<string>> = {
  maid: async (run) => maidText(await maidOf(run)),
  trace: async (run) => JSON.stringify(await traceOf(run), null, 2),
  context: async (run) => JSON.stringify(await contextOf(run)),
  replies: async (run) => JSON.stringify(await repliesOf(run), null, 2),
};

/** The text of the file, since how the JSON is spelt matters to some readers. */
export async function exportRun(run: StoredRun, format: ExportFormat): Promise<string> {
  if (Object.hasOwn(FORMATS, format)) return `${await FORMATS[format](run)}\n`;
  throw new HoldfastError(
    'invalid_input',
    `There is no format "${format}". Use ${Object.keys(FORMATS).join(', ')}.`,
  );
}

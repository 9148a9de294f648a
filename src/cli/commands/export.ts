import { slug } from '../../base/hash.js';
import type { Environment } from '../../base/home.js';
import type { ExportFormat } from '../../export/formats.js';
import { connect } from '../connect.js';
import { save } from '../save.js';

export interface ExportFlags {
  format: ExportFormat;
  output?: string;
}

export async function exportRun(
  id: string,
  { format, output }: ExportFlags,
  env: Environment,
): Promise<void> {
  const names = {
    maid: `maid-snapshot-${Date.now()}.json`,
    trace: `${slug(id)}.snap.json`,
    context: `${slug(id)}.context.json`,
    replies: `${slug(id)}.replies.json`,
  };
  await save(await (await connect(env)).run(id).export(format), { output, name: names[format] });
}

import type { Environment } from '../../base/home.js';
import { plural, visibleLine } from '../../base/text.js';
import type { CheckpointSummary } from '../../runs/checkpoints.js';
import { connect } from '../connect.js';
import type { JsonFlag } from '../flags.js';
import { clip, table } from '../layout.js';
import { print, printAnswer, printJson, styleOf, tell } from '../output.js';

const FILES_SHOWN = 8;
const MARKS = { added: '+', modified: '~', deleted: '-' };

export async function checkpoints(
  id: string,
  { json, patch }: JsonFlag & { patch?: number },
  env: Environment,
): Promise<void> {
  const handle = (await connect(env)).run(id);
  if (patch !== undefined) return showPatch(await handle.patch(patch), patch);
  const list = await handle.checkpoints();
  if (json) return printJson(list);

  const { colors, width } = styleOf(env);
  const rows = list.map(({ seq, position, cycle_index, summary }) => {
    return [String(seq), position, String(cycle_index), visibleLine(summary)];
  });
  const [heading = '', ...lines] = table([['SEQ', 'POSITION', 'CYCLE', 'WHAT HAPPENED'], ...rows], width);
  const indent = ' '.repeat(heading.indexOf('POSITION'));
  print(colors.dim(heading));
  for (const [at, checkpoint] of list.entries()) {
    const notes = fileNotes(checkpoint, list[at - 1]).map((note) => clip(indent + visibleLine(note), width));
    print(lines[at] ?? '', ...notes.map(colors.cyan));
  }
}

function fileNotes({ files, skipped }: CheckpointSummary, before: CheckpointSummary | undefined): string[] {
  const changed = files ?? [];
  const rest = changed.length - FILES_SHOWN;
  return [
    ...changed.slice(0, FILES_SHOWN).map(({ path, change }) => `${MARKS[change]} ${path}`),
    ...(rest > 0 ? [`and ${plural(rest, 'more file')}`] : []),
    ...skipped
      .filter(({ path }) => !before?.skipped.some((earlier) => earlier.path === path))
      .map(({ path, reason }) => `! ${path} is left out: ${reason}`),
  ];
}

function showPatch(patch: Buffer, seq: number): void {
  if (patch.length === 0)
    tell(`No file changed at checkpoint ${seq}. Changes show at after_tools checkpoints.`);
  else if (process.stdout.isTTY) printAnswer(patch.toString());
  else process.stdout.write(patch);
}

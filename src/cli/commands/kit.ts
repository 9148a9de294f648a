import { messageOf } from '../../base/errors.js';
import { visibleLine } from '../../base/text.js';
import { unappliedIn } from '../../kits/compose.js';
import { readKit } from '../../kits/read.js';
import type { JsonFlag } from '../flags.js';
import { print, printJson } from '../output.js';

export async function validate(folder: string, { json }: JsonFlag): Promise<void> {
  const kit = await readKit(folder).catch((error: unknown) => {
    if (!json) throw error;
    process.exitCode = 1;
    printJson({ valid: false, errors: messageOf(error).split('\n') });
  });
  if (!kit) return;
  const { name, version, isAgent } = kit;
  const [kind, unapplied] = [isAgent ? 'agent' : 'mixin', unappliedIn(kit)];
  if (json) return printJson({ valid: true, name, kind, version, unapplied });
  print(
    `${name} is a valid ${kind} kit, of version ${version}.`,
    ...(unapplied.length > 0
      ? ['With --kit, Holdfast would not apply:', ...unapplied.map((field) => `  ${visibleLine(field)}`)]
      : []),
  );
}
